//! What every kind of definition has: `about`, `parameters`, `equations`, `method` and `initial`.

use crate::equations::{
    Dimension, Equation, Equations, Expression, Flag, Form, Graph, Method, Mistake, Scope,
    Statements, Term,
};
use crate::prelude::*;
use crate::syntax::{Bracket, Node, Value};

const FIELDS: [&str; 5] = ["about", "parameters", "equations", "method", "initial"];

/// The fields that all kinds share.
pub(super) struct Body {
    pub name: String,
    pub about: String,
    /// Those in `parameters`, and then those declared `x : unit (constant)`.
    pub parameters: Vec<Declared>,
    /// The parameters that follow from those before them, and so cannot be set.
    pub derived: Vec<(String, Expression)>,
    /// Without the `(constant)` ones.
    pub equations: Equations,
    pub method: Option<Method>,
    /// The variables that start from a plain number or a distribution.
    pub initial: Vec<(String, Param)>,
    /// Those that start from a text, as assignments in the order written.
    pub initial_statements: Statements,
    written: Node,
    equations_text: String,
}

/// A parameter that a population can set.
pub(super) struct Declared {
    pub name: String,
    pub dimension: Dimension,
    pub is_condition: bool,
    pub default: Param,
    about: String,
}

/// The text in the `field` of `node`, if it is given.
pub(super) fn text(node: &Node, field: &str) -> Result<Option<String>, Invalid> {
    let given = node.get(field).filter(|given| !given.is_none());
    let read = given.map(Node::read).transpose();
    read.map_err(|invalid| invalid.under(field))
}

/// The statements in the `field` of `node`. There are none if it is not given.
pub(super) fn statements(node: &Node, field: &str) -> Result<Statements, Invalid> {
    Ok(Statements::parse(
        field,
        &text(node, field)?.unwrap_or_default(),
    )?)
}

/// The expression in the `field` of `node`, if it is given.
pub(super) fn expression(node: &Node, field: &str) -> Result<Option<Expression>, Invalid> {
    let parse = |text: String| Expression::parse(field, &text);
    Ok(text(node, field)?.map(parse).transpose()?)
}

/// The dimension of another model's variable. One in a unit that equations lack is a pure number.
pub(super) fn dimension_of(variable: &Variable) -> Dimension {
    Dimension::of_plain(variable.unit()).unwrap_or_default()
}

/// Tells apart models whose state has other names.
pub(super) fn checksum(variables: &[Equation]) -> u64 {
    let mut names = crc32fast::Hasher::new();
    for variable in variables {
        names.update(format!("{} ", variable.name).as_bytes());
    }
    names.finalize().into()
}

/// The entries of the map in the `field` of `node`, in the order written.
fn entries<'a>(node: &'a Node, field: &str) -> Result<Vec<(&'a str, &'a Node)>, Invalid> {
    match node.get(field).map(|map| &map.value) {
        None => Ok(Vec::new()),
        Some(Value::Group {
            bracket: Bracket::Curly,
            items,
            ..
        }) => {
            let entries = items.iter();
            Ok(Vec::from_iter(
                entries.filter_map(|(key, value)| Some((key.as_deref()?, value))),
            ))
        }
        Some(_) => Err(Invalid::new(
            field,
            "must be a map, such as {\"name\": \"10*ms\"}",
        )),
    }
}

fn comment(line: &str) -> String {
    let (_, comment) = line.split_once('#').unwrap_or_default();
    comment.lines().next().unwrap_or_default().trim().to_owned()
}

impl Body {
    /// Reads the shared fields of the model `name`, and refuses all others but its kind's `own`.
    pub(super) fn read(name: &str, node: &Node, own: &[&str]) -> Result<Self, Invalid> {
        let known = || FIELDS.iter().chain(own);
        for (key, _) in node.items() {
            match key {
                Some(key) if known().any(|field| field == key) => {}
                Some(key) => return Err(Invalid::unknown("", "field", key, known()).under(key)),
                None => return Err(Invalid::new("", "its fields must be given by name")),
            }
        }
        let equations_text = text(node, "equations")?.unwrap_or_default();
        let method = node.get("method").map(Node::read).transpose();
        let mut body = Self {
            name: name.to_owned(),
            about: text(node, "about")?.unwrap_or_default(),
            parameters: Vec::new(),
            derived: Vec::new(),
            equations: Equations::parse("equations", &equations_text)?,
            method: method.map_err(|invalid| invalid.under("method"))?.flatten(),
            initial: Vec::new(),
            initial_statements: Statements::default(),
            written: node.clone(),
            equations_text,
        };
        body.read_parameters(node)?;
        body.read_initial(node)?;
        body.refuse_shared_draws()?;
        Ok(body)
    }

    fn read_parameters(&mut self, node: &Node) -> Result<(), Invalid> {
        for (name, value) in entries(node, "parameters")? {
            let inside = |invalid: Invalid| invalid.inside("parameters", name);
            Scope::check_name(name).map_err(|cause| inside(Invalid::new("", cause)))?;
            if let Some(equation) = self.equations.get(name) {
                let cause = format!("`{name}` is a parameter already");
                return Err(equation.place.mistake(cause).into());
            }
            let (default, dimension, about) = match &value.value {
                Value::Text(text) => {
                    let expression = Expression::parse(&format!("parameters.{name}"), text)?;
                    if let Some(place) = expression.first_draw() {
                        let cause = "give the distribution where the model is used";
                        return Err(place.mistake(cause).into());
                    }
                    if expression.names().any(|used| self.is_parameter(used)) {
                        self.derived.push((name.to_owned(), expression));
                        continue;
                    }
                    let (number, dimension) = Scope::quantity(&expression)?;
                    (number.into(), dimension, comment(text))
                }
                _ => (
                    value.read().map_err(inside)?,
                    Dimension::NONE,
                    String::new(),
                ),
            };
            self.parameters.push(Declared {
                name: name.to_owned(),
                dimension,
                is_condition: false,
                default,
                about,
            });
        }
        Ok(())
    }

    fn read_initial(&mut self, node: &Node) -> Result<(), Invalid> {
        for (name, value) in entries(node, "initial")? {
            let inside = |invalid: Invalid| invalid.inside("initial", name);
            let Some(equation) = self.settable().find(|equation| equation.name == name) else {
                let known = self.settable().map(|equation| &equation.name);
                return Err(inside(Invalid::unknown("", "variable", name, known)));
            };
            let Value::Text(text) = &value.value else {
                (self.initial).push((name.to_owned(), value.read().map_err(inside)?));
                continue;
            };
            let value = Expression::parse(&format!("initial.{name}"), text)?;
            if !equation.has(Flag::Constant) {
                self.initial_statements.push(name, value);
                continue;
            }
            let what = format!("`{name}`");
            Scope::new().term_in(&value, equation.dimension, &what)?;
            if let Some(place) = value.first_draw() {
                let cause = format!("give {what} a distribution, such as `Uniform(0.0, 1.0)`");
                return Err(place.mistake(cause).into());
            }
            (self.initial).push((name.to_owned(), Scope::quantity(&value)?.0.into()));
        }
        for equation in self.equations.0.clone() {
            if equation.has(Flag::Constant) {
                let given = self
                    .initial
                    .extract_if(.., |(name, _)| *name == equation.name);
                let default = given.last().map(|(_, value)| value).unwrap_or_default();
                self.parameters.push(Declared {
                    about: self.about(&equation),
                    name: equation.name,
                    dimension: equation.dimension,
                    is_condition: equation.is_condition,
                    default,
                });
            }
        }
        self.equations.0.retain(|it| !it.has(Flag::Constant));
        Ok(())
    }

    /// Each unit has its own copy of what is `(shared)`, which only chance could tell.
    fn refuse_shared_draws(&self) -> Result<(), Mistake> {
        let shared = self.equations.0.iter().filter(|it| it.has(Flag::Shared));
        let mut texts = shared.filter_map(|equation| {
            let mut initial = self.initial_statements.0.iter();
            let initial = initial.find(|statement| statement.target == equation.name);
            equation.expression().or(initial.map(|it| &it.value))
        });
        let cause = "units cannot share a draw; connect them all to one source that makes it";
        (texts.find_map(Expression::first_draw)).map_or(Ok(()), |place| Err(place.mistake(cause)))
    }

    fn settable(&self) -> impl Iterator<Item = &Equation> {
        let is_settable = |equation: &&Equation| match equation.form {
            Form::Differential(_) => true,
            Form::Subexpression(_) => false,
            Form::Stored => !equation.has(Flag::Input),
        };
        self.equations.0.iter().filter(is_settable)
    }

    pub(super) fn is_parameter(&self, name: &str) -> bool {
        self.parameters.iter().any(|it| it.name == name)
            || self.derived.iter().any(|(derived, _)| derived == name)
    }

    /// Its table of parameters, for [`RuntimeModel::parameters`].
    pub(super) fn rows(&self) -> Vec<(Parameter<String>, Param)> {
        let row = |it: &Declared| {
            let row = Parameter::named(&it.name, it.dimension.plain_name(), &it.about);
            (row, it.default.clone())
        };
        self.parameters.iter().map(row).collect()
    }

    /// Binds all parameters. `plain` gives the plain numbers of the one with an index.
    pub(super) fn bind_parameters(
        &self,
        scope: &mut Scope,
        plain: impl Fn(&mut Graph, usize) -> Term,
    ) -> Result<(), Mistake> {
        for (index, parameter) in self.parameters.iter().enumerate() {
            let plain = plain(&mut scope.graph, index);
            let mut value = scope.value_of_plain(plain, parameter.dimension);
            value.is_condition = parameter.is_condition;
            scope.bind(&parameter.name, value);
        }
        for (name, expression) in &self.derived {
            let value = scope.value(expression)?;
            scope.bind(name, value);
        }
        Ok(())
    }

    /// The first values of `variable`, if they are a number or a distribution.
    pub(super) fn first_values(&self, variable: &str) -> Option<&Param> {
        let found = self.initial.iter().find(|(name, _)| name == variable);
        found.map(|(_, value)| value)
    }

    /// The comment after the unit of `equation`.
    pub(super) fn about(&self, equation: &Equation) -> String {
        let mut lines = self.equations_text[equation.place.offset..].lines();
        let has_unit = |line: &&str| line.split('#').next().is_some_and(|it| it.contains(':'));
        comment(lines.find(has_unit).unwrap_or_default())
    }

    /// For a mistake that shows only where the model is used. The error then points at both.
    pub(super) fn in_use(&self, mistake: Mistake) -> Invalid {
        let located = self.written.locate(&mistake.into());
        Invalid::new(
            "",
            format!(
                "in the model `{}`, {located}\nas it is used here",
                self.name
            ),
        )
    }
}
