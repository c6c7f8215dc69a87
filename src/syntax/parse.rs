//! Builds the tree. `ron` splits each group into the raw text of its items, and the position of
//! that text within the whole gives each item its place.

use std::collections::HashSet;
use std::fmt;
use std::path::PathBuf;
use std::sync::Arc;

use ron::value::RawValue;
use serde::de::{Deserialize, Deserializer, MapAccess, SeqAccess, Visitor};

use super::node::{Bracket, Node, Source, Value};
use crate::Result;

/// Far deeper than any scenario, and shallow enough that reparsing each level stays cheap.
const DEEPEST: usize = 24;

impl Node {
    /// Parses `text`. Errors call it `label`, and its file names are relative to `folder`.
    pub(crate) fn parse(label: &str, text: String, folder: PathBuf) -> Result<Self> {
        let source = Arc::new(Source {
            label: label.to_owned(),
            text,
            folder,
            files: Default::default(),
        });
        let whole: &RawValue = parse_part(&source, &source.text)?;
        build(&source, whole.trim().get_ron(), 0)
    }
}

/// The value of a RON number.
pub(super) fn number(text: &str) -> Option<f64> {
    let whole = || Some(ron::from_str::<i64>(text).ok()? as f64);
    text.parse()
        .ok()
        .or_else(|| ron::from_str(text).ok())
        .or_else(whole)
}

fn offset(source: &Source, part: &str) -> usize {
    (part.as_ptr() as usize).saturating_sub(source.text.as_ptr() as usize)
}

fn parse_part<'a, T: Deserialize<'a>>(source: &Source, part: &'a str) -> Result<T> {
    ron::from_str(part).map_err(|error| {
        let at = error.span.end;
        let lines = part.split_inclusive('\n').take(at.line.saturating_sub(1));
        let line_start: usize = lines.map(str::len).sum();
        let before = part[line_start..].chars().take(at.col.saturating_sub(1));
        let start = offset(source, part) + line_start + before.map(char::len_utf8).sum::<usize>();
        source.error(start, format!("this is not valid RON: {}", error.code))
    })
}

fn build(source: &Arc<Source>, text: &str, depth: usize) -> Result<Node> {
    let start = offset(source, text);
    if depth > DEEPEST {
        return Err(source.error(start, format!("values nest more than {DEEPEST} deep")));
    }
    let is_name = |c: char| c.is_alphanumeric() || c == '_';
    let value = if let Ok(value) = text.parse() {
        Value::Bool(value)
    } else if text.starts_with('"') || text.starts_with("r\"") || text.starts_with("r#") {
        Value::Text(parse_part(source, text)?)
    } else if let Some(number) = number(text) {
        if !number.is_finite() {
            return Err(source.error(start, format!("`{text}` is not a finite number")));
        }
        Value::Number(text.to_owned())
    } else {
        let (name, body) = text.split_at(text.find(|c| !is_name(c)).unwrap_or(text.len()));
        let bracket = match text.chars().last() {
            Some(']') => Bracket::Square,
            Some('}') => Bracket::Curly,
            Some(')') => Bracket::Round,
            _ if body.is_empty() => Bracket::Round,
            _ => return Err(source.error(start, "a scenario has no use for this kind of value")),
        };
        let mut items = build_items(source, body, bracket, depth)?;
        if let ("Some", [(None, _)]) = (name, items.as_slice()) {
            return Ok(items.remove(0).1);
        }
        Value::Group {
            bracket,
            name: (!name.is_empty()).then(|| name.to_owned()),
            items,
        }
    };
    Ok(Node {
        value,
        source: Arc::clone(source),
        start,
    })
}

fn build_items(
    source: &Arc<Source>,
    body: &str,
    bracket: Bracket,
    depth: usize,
) -> Result<Vec<(Option<String>, Node)>> {
    if body.is_empty() {
        return Ok(Vec::new());
    }
    let RawItems(raw) = parse_part(source, body)?;
    let mut keys = HashSet::new();
    let mut items = Vec::with_capacity(raw.len());
    let mut previous_end = offset(source, body);
    for (key, raw) in raw {
        let text = raw.trim().get_ron();
        let mut node = build(source, text, depth + 1)?;
        if let Some(key) = &key {
            let gap = &source.text[previous_end..offset(source, raw.get_ron())];
            if let Some(found) = gap.rfind(key.as_str()) {
                node.start = previous_end + found;
            }
            if !keys.insert(key.clone()) {
                let kind = if bracket == Bracket::Curly {
                    "name"
                } else {
                    "field"
                };
                let message = format!("duplicate {kind}: `{key}` is given twice");
                return Err(source.error(node.start, message));
            }
        }
        previous_end = offset(source, text) + text.len();
        items.push((key, node));
    }
    Ok(items)
}

/// The keys of one group, and the unparsed text of its items.
struct RawItems<'a>(Vec<(Option<String>, &'a RawValue)>);

impl<'de> Deserialize<'de> for RawItems<'de> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_any(RawItems(Vec::new()))
    }
}

impl<'de> Visitor<'de> for RawItems<'de> {
    type Value = Self;

    fn expecting(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str("a list, a map or a struct")
    }

    fn visit_unit<E>(self) -> Result<Self, E> {
        Ok(self)
    }

    fn visit_seq<A: SeqAccess<'de>>(mut self, mut items: A) -> Result<Self, A::Error> {
        while let Some(item) = items.next_element()? {
            self.0.push((None, item));
        }
        Ok(self)
    }

    fn visit_map<A: MapAccess<'de>>(mut self, mut items: A) -> Result<Self, A::Error> {
        while let Some(key) = items.next_key::<ron::Value>()? {
            let ron::Value::String(key) = key else {
                return Err(serde::de::Error::custom("a name must be in double quotes"));
            };
            self.0.push((Some(key), items.next_value()?));
        }
        Ok(self)
    }
}
