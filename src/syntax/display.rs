//! A tree as RON text.

use std::fmt::{self, Write};

use super::node::{Bracket, Node, Value};

/// A group whose text is longer than this is spread over several lines.
const LINE: usize = 80;

/// RON on one line. With `{:#}`, groups too long for a line are spread over several.
impl fmt::Display for Node {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let depth = f.alternate().then_some(0);
        self.write(f, depth)
    }
}

/// Takes text until it holds more than `most` bytes.
struct Beginning {
    text: String,
    most: usize,
}

impl Write for Beginning {
    fn write_str(&mut self, more: &str) -> fmt::Result {
        self.text.push_str(more);
        match self.text.len() > self.most {
            true => Err(fmt::Error),
            false => Ok(()),
        }
    }
}

impl Node {
    /// Its text on one line, which is left unfinished once it has more than `most` bytes.
    pub(super) fn beginning(&self, most: usize) -> String {
        let text = String::new();
        let mut beginning = Beginning { text, most };
        // The error only says that there is enough.
        let _ = self.write(&mut beginning, None);
        beginning.text
    }

    fn write(&self, f: &mut dyn Write, depth: Option<usize>) -> fmt::Result {
        let quoted = |text: &str| ron::to_string(text).map_err(|_| fmt::Error);
        let (bracket, name, items) = match &self.value {
            Value::Number {
                number,
                written_length: 0,
            } => return write!(f, "{number}"),
            Value::Number { written_length, .. } => {
                let written = &self.source.text[self.value_start as usize..];
                return f.write_str(&written[..*written_length as usize]);
            }
            Value::Bool(value) => return write!(f, "{value}"),
            // Equations keep their lines.
            Value::Text(text) if depth.is_some() => {
                let inside = |line| quoted(line).map(|it| it[1..it.len() - 1].to_owned());
                let lines: Result<Vec<String>, _> = text.split('\n').map(inside).collect();
                return write!(f, "\"{}\"", lines?.join("\n"));
            }
            Value::Text(text) => return f.write_str(&quoted(text)?),
            Value::Group {
                name: Some(name),
                items,
                ..
            } if items.is_empty() => return f.write_str(name),
            Value::Group {
                bracket,
                name,
                items,
            } => (bracket, name.as_deref().unwrap_or_default(), items),
        };
        let (open, close) = bracket.pair();
        let depth = depth.filter(|_| self.beginning(LINE).len() > LINE);
        let new_line = |f: &mut dyn Write, depth: usize| {
            f.write_char('\n')?;
            (0..depth).try_for_each(|_| f.write_str("    "))
        };
        write!(f, "{name}{open}")?;
        for (index, item) in items.each().enumerate() {
            let (key, item) = &*item;
            match depth {
                Some(depth) => new_line(f, depth + 1)?,
                None if index > 0 => f.write_str(", ")?,
                None => {}
            }
            match key {
                Some(key) if *bracket == Bracket::Curly => write!(f, "{}: ", quoted(key)?)?,
                Some(key) => write!(f, "{key}: ")?,
                None => {}
            }
            item.write(f, depth.map(|depth| depth + 1))?;
            if depth.is_some() {
                f.write_str(",")?;
            }
        }
        if let Some(depth) = depth {
            new_line(f, depth)?;
        }
        f.write_char(close)
    }
}
