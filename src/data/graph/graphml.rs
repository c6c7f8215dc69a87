//! GraphML, as igraph, NetworkX and Gephi write it.

use std::collections::HashMap;
use std::fmt::Display;
use std::path::Path;

use roxmltree::{Document, Node, ParsingOptions};

use super::builder::Builder;
use super::keep::Filter;
use super::{AS_DELAY, AS_WEIGHT, DELAY_NAMES, Edge, GraphOptions, SKIP_MISSING, WEIGHT_NAMES};
use crate::data::attributes::{Column, ColumnBuilder, identifier};
use crate::data::table::plain_name;
use crate::data::text::{excerpt, line_at, some_of};
use crate::data::units::TimeUnit;
use crate::error::choices;
use crate::{Error, Result};

/// The XML parser recurses once for each level.
const MAX_DEPTH: usize = 64;

/// A declared attribute. NetworkX declares one twice if its values are of two types.
#[derive(Clone)]
struct Attribute<'a> {
    name: &'a str,
    ids: Vec<&'a str>,
    default: &'a str,
}

impl<'a> Attribute<'a> {
    fn of(&self, element: Node<'a, 'a>) -> &'a str {
        let is_mine = |data: &Node| {
            data.attribute("key")
                .is_some_and(|id| self.ids.contains(&id))
        };
        let data = children(element, "data").find(is_mine);
        data.map_or(self.default, |data| data.text().unwrap_or(""))
            .trim()
    }
}

fn children<'a>(parent: Node<'a, 'a>, tag: &'a str) -> impl Iterator<Item = Node<'a, 'a>> {
    (parent.children()).filter(move |child| child.tag_name().name() == tag)
}

fn usual<'a>(attributes: &[Attribute<'a>], names: &[&str]) -> Option<Attribute<'a>> {
    let named = |name: &&str| (attributes.iter()).find(|a| plain_name(a.name) == plain_name(name));
    names.iter().find_map(named).cloned()
}

pub(super) fn read(text: &str, path: &Path, options: &GraphOptions) -> Result<Builder> {
    if depth(text) > MAX_DEPTH {
        let message = format!("elements are nested more than {MAX_DEPTH} deep");
        return Err(Error::in_file(path, message));
    }
    let parsing = ParsingOptions {
        allow_dtd: !text.contains("<!ENTITY"),
        ..ParsingOptions::default()
    };
    let document = Document::parse_with_options(text, parsing)
        .map_err(|error| Error::in_file(path, format!("this is not sound XML: {error}")))?;
    let file = File {
        root: document.root_element(),
        path,
        options,
    };
    file.read()
}

/// How deeply elements nest, found without recursion.
fn depth(text: &str) -> usize {
    let (mut depth, mut deepest, mut rest) = (0usize, 0, text);
    while let Some((_, tag)) = rest.split_once('<') {
        let skipped = [("!--", "-->"), ("![CDATA[", "]]>"), ("?", "?>"), ("!", ">")];
        if let Some((_, end)) = skipped.iter().find(|(start, _)| tag.starts_with(start)) {
            rest = tag.split_once(end).map_or("", |(_, after)| after);
            continue;
        }
        let mut quote = None;
        let end = tag.find(|c| {
            match quote {
                None if c == '"' || c == '\'' => quote = Some(c),
                Some(open) if c == open => quote = None,
                _ => {}
            }
            c == '>' && quote.is_none()
        });
        let (inside, after) = tag.split_at(end.unwrap_or(tag.len()));
        if inside.starts_with('/') {
            depth = depth.saturating_sub(1);
        } else if !inside.ends_with('/') {
            depth += 1;
        }
        (deepest, rest) = (deepest.max(depth), after);
    }
    deepest
}

struct File<'a> {
    root: Node<'a, 'a>,
    path: &'a Path,
    options: &'a GraphOptions,
}

impl<'a> File<'a> {
    fn error(&self, element: Node, message: impl Display) -> Error {
        let line = line_at(element.document().input_text(), element.range().start);
        Error::on_line(self.path, line, message)
    }

    fn read(&self) -> Result<Builder> {
        let graph = self.only_graph()?;
        let mut builder = Builder::default();
        let indices = self.nodes(graph, &mut builder)?;
        let attributes = self.attributes("edge");
        let weight = match &self.options.weight {
            Some(name) => Some(self.named(&attributes, name)?),
            None if self.options.unweighted => None,
            None => usual(&attributes, &["weight"]).or_else(|| usual(&attributes, &WEIGHT_NAMES)),
        };
        let delay = match &self.options.delay {
            Some(name) => Some(self.named(&attributes, name)?),
            None => usual(&attributes, &["delay", "delay_ms"]).or_else(|| {
                let is_delay =
                    |a: &&Attribute| DELAY_NAMES.contains(&&*plain_name(TimeUnit::split(a.name).0));
                attributes.iter().find(is_delay).cloned()
            }),
        };
        let delay_unit = match delay
            .as_ref()
            .and_then(|delay| TimeUnit::stated_in(delay.name))
        {
            None => 1.0,
            Some(TimeUnit::Millis(millis)) => millis,
            Some(unit) => {
                let cause = format!("the delays are in {unit}; convert them to ms");
                return Err(self.error(graph, &cause));
            }
        };
        let mut kept = self.kept(graph, &attributes)?;
        if self.options.skip_missing {
            let (before, needed) = (kept.len(), || weight.iter().chain(&delay));
            kept.retain(|&edge| needed().all(|it| !matches!(it.of(edge), "" | "NaN" | "nan")));
            builder.note_skipped(before - kept.len());
        }
        for &element in &kept {
            let number = |attribute, least| self.number(element, attribute, least);
            let edge = Edge {
                source: self.end(element, "source", &indices)?,
                target: self.end(element, "target", &indices)?,
                weight: weight.as_ref().map_or(Ok(1.0), |w| number(w, f64::MIN))?,
                delay: (delay.as_ref().map(|d| number(d, 0.0)).transpose()?)
                    .map(|d| d * delay_unit),
            };
            (builder.graph.edges.push(edge)).map_err(|cause| self.error(element, cause))?;
        }
        let mut unread = self.hold_attributes(&attributes, &kept, &mut builder)?;
        unread.retain(|it| weight.iter().chain(&delay).all(|read| read.name != it.name));
        self.note_unread(&unread, &kept, weight.is_some(), &mut builder);
        if self.options.directed.is_none() {
            let followed = self.follow_declared_directions(graph, &kept, &indices, &mut builder);
            followed.map_err(|cause| Error::in_file(self.path, cause))?;
        }
        Ok(builder)
    }

    /// Holds the edges' attributes that are asked for, and returns those that nothing uses.
    fn hold_attributes(
        &self,
        attributes: &[Attribute<'a>],
        edges: &[Node<'a, 'a>],
        builder: &mut Builder,
    ) -> Result<Vec<Attribute<'a>>> {
        let (options, mut unread) = (self.options, attributes.to_vec());
        let names: Vec<String> = attributes.iter().map(|it| identifier(it.name)).collect();
        let mentioned = attributes.iter().zip(&names);
        let mentioned = mentioned.filter(|(_, name)| options.mentioned.contains(*name));
        let listed = options.attributes.iter().map(String::as_str);
        for name in listed.chain(mentioned.map(|(attribute, _)| attribute.name)) {
            let attribute = self.named(attributes, name)?;
            let column = self.column(&attribute, edges)?;
            (builder.graph.edge_attributes).insert(identifier(name), column);
            unread.retain(|other| other.name != attribute.name);
        }
        for name in options.keep.keys() {
            let attribute = self.named(attributes, name)?;
            unread.retain(|other| other.name != attribute.name);
        }
        builder.graph.edge_columns = names;
        Ok(unread)
    }

    fn column(&self, attribute: &Attribute<'a>, elements: &[Node<'a, 'a>]) -> Result<Column> {
        let is_finite = |text: &&str| !text.parse::<f64>().is_ok_and(f64::is_infinite);
        let text =
            |&element: &Node<'a, 'a>| Some(attribute.of(element)).filter(is_finite).unwrap_or("");
        let mut column = ColumnBuilder::new(elements.iter().map(text));
        for element in elements {
            let number =
                || Ok(crate::data::table::number::parse(text(element)).unwrap_or(f64::NAN));
            column.push(text(element), number, |cause| self.error(*element, cause))?;
        }
        Ok(column.finish())
    }

    fn note_unread(
        &self,
        unread: &[Attribute<'a>],
        edges: &[Node<'a, 'a>],
        has_weights: bool,
        builder: &mut Builder,
    ) {
        let is_numeric = |a: &&Attribute<'a>| edges.iter().any(|&e| a.of(e).parse::<f64>().is_ok());
        let numeric: Vec<_> = unread.iter().filter(is_numeric).collect();
        let mut could_be = Vec::new();
        if !has_weights && !self.options.unweighted && !numeric.is_empty() {
            could_be.push(AS_WEIGHT);
        }
        if numeric
            .iter()
            .any(|it| plain_name(it.name).contains("delay"))
        {
            could_be.push(AS_DELAY);
        }
        let names: Vec<String> = unread
            .iter()
            .map(|a| format!("`{}`", excerpt(a.name)))
            .collect();
        let note = || format!("not read: the edges' {}", some_of(&names));
        builder.note_unread((!names.is_empty()).then(note), &could_be);
    }

    fn only_graph(&self) -> Result<Node<'a, 'a>> {
        let tagged = |tag| (self.root.descendants()).filter(move |n| n.tag_name().name() == tag);
        if let Some(other) = tagged("graph").skip(1).chain(tagged("hyperedge")).next() {
            return Err(self.error(other, "only one flat graph with plain edges can be read"));
        }
        let graph = tagged("graph").next();
        let graph = graph.filter(|_| self.root.tag_name().name() == "graphml");
        graph.ok_or_else(|| self.error(self.root, "there is no <graphml> element with a <graph>"))
    }

    fn attributes(&self, owner: &str) -> Vec<Attribute<'a>> {
        let mut attributes: Vec<Attribute> = Vec::new();
        for key in children(self.root, "key") {
            let applies = [owner, "all"].contains(&key.attribute("for").unwrap_or("all"));
            let Some(id) = key.attribute("id").filter(|_| applies) else {
                continue;
            };
            let name = key.attribute("attr.name").unwrap_or(id);
            let default = children(key, "default").find_map(|default| default.text());
            match attributes.iter_mut().find(|known| known.name == name) {
                Some(known) => known.ids.push(id),
                None => attributes.push(Attribute {
                    name,
                    ids: vec![id],
                    default: default.unwrap_or(""),
                }),
            }
        }
        attributes
    }

    fn named(&self, attributes: &[Attribute<'a>], name: &str) -> Result<Attribute<'a>> {
        let exact = attributes.iter().find(|known| known.name == name).cloned();
        exact.or_else(|| usual(attributes, &[name])).ok_or_else(|| {
            let known = choices(name, attributes.iter().map(|known| excerpt(known.name)));
            let message = format!("no attribute `{}`; {known}", excerpt(name));
            Error::in_file(self.path, message)
        })
    }

    /// Adds every declared node, and returns the index of each id.
    fn nodes(&self, graph: Node<'a, 'a>, builder: &mut Builder) -> Result<HashMap<&'a str, u32>> {
        let label = self.options.name.as_ref();
        let label = label.map(|name| self.named(&self.attributes("node"), name));
        let label = label.transpose()?;
        let mut indices = HashMap::new();
        for node in children(graph, "node") {
            let id = node.attribute("id").unwrap_or("");
            let name = label.as_ref().map_or(id, |label| label.of(node));
            if id.is_empty() || name.is_empty() {
                return Err(self.error(node, "the node has no id or no name"));
            }
            let index = builder
                .node(name)
                .map_err(|cause| self.error(node, cause))?;
            if index as usize != indices.len() || indices.insert(id, index).is_some() {
                let message = format!("`{}` has the id or name of an earlier node", excerpt(name));
                return Err(self.error(node, message));
            }
        }
        let nodes: Vec<Node> = children(graph, "node").collect();
        for attribute in self.attributes("node") {
            let column = self.column(&attribute, &nodes)?;
            (builder.graph.node_attributes).insert(identifier(attribute.name), column);
        }
        Ok(indices)
    }

    fn kept(&self, graph: Node<'a, 'a>, attributes: &[Attribute<'a>]) -> Result<Vec<Node<'a, 'a>>> {
        let mut filter = Filter::new(&self.options.keep, |name| self.named(attributes, name))?;
        let edges = children(graph, "edge");
        let kept = edges
            .filter(|&edge| filter.passes(|it| it.of(edge)))
            .collect();
        (filter.check_any_passed()).map_err(|message| Error::in_file(self.path, message))?;
        Ok(kept)
    }

    fn end(&self, edge: Node, end: &str, indices: &HashMap<&str, u32>) -> Result<u32> {
        let id = edge.attribute(end).unwrap_or("");
        indices.get(id).copied().ok_or_else(|| {
            self.error(
                edge,
                format!("the {end} `{}` is not a declared node", excerpt(id)),
            )
        })
    }

    fn number(&self, edge: Node<'a, 'a>, attribute: &Attribute<'a>, least: f64) -> Result<f64> {
        let text = attribute.of(edge);
        let cause = match text.parse::<f64>() {
            Ok(value) if value.is_finite() && value >= least => return Ok(value),
            Ok(value) if value.is_finite() => format!("is {value}, less than {least}"),
            _ if text.is_empty() => format!("is missing{SKIP_MISSING}"),
            _ => format!("is `{}`, not a finite number", excerpt(text)),
        };
        Err(self.error(
            edge,
            format!("the edge's `{}` {cause}", excerpt(attribute.name)),
        ))
    }

    /// An undirected edge runs both ways. But a writer of undirected graphs never lists a pair
    /// in both orders, so a file that does is a directed graph under the wrong declaration.
    fn follow_declared_directions(
        &self,
        graph: Node<'a, 'a>,
        kept: &[Node],
        indices: &HashMap<&str, u32>,
        builder: &mut Builder,
    ) -> Result<(), String> {
        let is_undirected = |edge: &Node| match edge.attribute("directed") {
            Some(directed) => matches!(directed, "false" | "0"),
            None => graph.attribute("edgedefault") == Some("undirected"),
        };
        let ends = |edge: Node| {
            Some((
                *indices.get(edge.attribute("source")?)?,
                *indices.get(edge.attribute("target")?)?,
            ))
        };
        let undirected = children(graph, "edge").filter(is_undirected);
        match builder.listed_both_ways(undirected.filter_map(ends))? {
            Some(pair) => builder.graph.notes.push(format!(
                "the graph is declared undirected, but {pair}, so each edge runs only from its \
                 source to its target; set `directed: true` to confirm this"
            )),
            None => builder.add_reverses(|index| is_undirected(&kept[index]))?,
        }
        Ok(())
    }
}
