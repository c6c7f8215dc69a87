//! Builds the tree, in time proportional to the text.
//!
//! `ron` decides what is valid, words the syntax errors, and decodes escapes and the rarer
//! notations of numbers. But it tells neither where a value stands nor the name before a bracket,
//! so one pass here finds those. That pass alone reads the lists in which all is written in the usual
//! way, since those are the bulk of a large scenario.

use std::collections::HashSet;
use std::ops::Range;
use std::path::PathBuf;
use std::sync::Arc;

use ron::error::SpannedError;
use serde::de::IgnoredAny;
use smol_str::SmolStr;

use super::items::{Item, Items, Numbers};
use super::node::{Bracket, Node, Value};
use super::number::{Number, skip_numbers};
use super::source::Source;
use crate::{Error, Result, memory};

/// Far deeper than any scenario, and within the limit of `ron`.
const DEEPEST: usize = 24;
/// About so many copies of a value are held while a scenario is checked.
const TREES: usize = 4;
/// The memory for those is checked once in so many values.
const ITEMS_PER_CHECK: usize = 1 << 16;
/// A list of numbers with a shorter text is not worth packing.
const LEAST_PACKED_BYTES: usize = 256;
/// What a packed number may take once it has been read, with its copies.
const BYTES_PER_PACKED: usize = 96;

/// For each byte: whether it can be part of a name or a number in ASCII.
static IS_IN_WORD: [bool; 256] = {
    let (mut table, mut byte) = ([false; 256], 0_u8);
    while byte < 128 {
        table[byte as usize] =
            byte.is_ascii_alphanumeric() || matches!(byte, b'.' | b'_' | b'-' | b'+' | b'#');
        byte += 1;
    }
    table
};

impl Node {
    /// Parses `text`. Errors call it `label`, and its file names are relative to `folder`.
    pub(crate) fn parse(label: &str, text: String, folder: PathBuf) -> Result<Self> {
        if u32::try_from(text.len()).is_err() {
            return Err(Error::input(format!("{label} is over 4 GB long")));
        }
        let starts_value = |byte: &u8| u8::from(matches!(byte, b',' | b'(' | b'['));
        // Sums of one byte make vector instructions.
        let count = |chunk: &[u8]| usize::from(chunk.iter().map(starts_value).sum::<u8>());
        let values: usize = text.as_bytes().chunks(128).map(count).sum();
        memory::check((values * BYTES_PER_PACKED) as f64)
            .map_err(|cause| Error::input(format!("{label}: {cause}")))?;
        let source = Arc::new(Source::new(label, text, folder));
        let mut scanner = Scanner::new(&source, 0);
        let tree = scanner.document();
        if tree.is_err() || ron::from_str::<IgnoredAny>(&scanner.outline()).is_err() {
            ron::from_str::<IgnoredAny>(&source.text).map_err(|error| not_ron(&source, &error))?;
        }
        tree.map_err(|mistake| source.error(mistake.at, mistake.cause))
    }
}

fn not_ron(source: &Source, error: &SpannedError) -> Error {
    let (text, at) = (&source.text, &error.span.end);
    let lines = text.split_inclusive('\n').take(at.line.saturating_sub(1));
    let line_start: usize = lines.map(str::len).sum();
    let before = text[line_start..].chars().take(at.col.saturating_sub(1));
    let start = line_start + before.map(char::len_utf8).sum::<usize>();
    source.error(start, format!("this is not valid RON: {}", error.code))
}

/// What is reported if `ron` finds no fault with the text.
struct Mistake {
    at: usize,
    cause: String,
}

type Scanned<T> = Result<T, Box<Mistake>>;

#[cold]
fn mistake<T>(at: usize, cause: impl Into<String>) -> Scanned<T> {
    let cause = cause.into();
    Err(Box::new(Mistake { at, cause }))
}

fn unusable<T>(at: usize) -> Scanned<T> {
    mistake(at, "a scenario has no use for this kind of value")
}

/// Whether `word` is a name in ASCII that `ron` cannot take for the start of anything else.
fn is_identifier(word: &str) -> bool {
    let is_part = |byte: u8| byte.is_ascii_alphanumeric() || byte == b'_';
    word.starts_with(|c: char| c.is_ascii_alphabetic()) && word.bytes().all(is_part)
}

fn is_space(c: char) -> bool {
    matches!(
        c,
        ' ' | '\t'..='\r' | '\u{85}' | '\u{200e}' | '\u{200f}' | '\u{2028}' | '\u{2029}'
    )
}

struct Scanner<'a> {
    source: &'a Arc<Source>,
    text: &'a str,
    at: usize,
    /// The items of the groups that are not yet closed, so that each is allocated once.
    open_items: Vec<Item>,
    /// The insides of the outermost lists that hold nothing unusual, in order.
    usual_lists: Vec<Range<usize>>,
    /// How many things have been met that `ron` must judge.
    unusual: usize,
    /// How many items have been made.
    made: usize,
}

/// Gives the items of a list that was packed.
pub(super) struct ListReader<'a>(Scanner<'a>);

impl<'a> ListReader<'a> {
    /// For the list whose items follow the byte `start`.
    pub(super) fn new(source: &'a Arc<Source>, start: usize) -> Self {
        Self(Scanner::new(source, start))
    }

    pub(super) fn next(&mut self) -> Option<Node> {
        let scanner = &mut self.0;
        scanner.usual_lists.clear();
        scanner.made = 0;
        let node = (scanner.peek() != Some(b']')).then(|| scanner.value(0).ok())?;
        scanner.take(b',');
        node
    }
}

impl<'a> Scanner<'a> {
    fn new(source: &'a Arc<Source>, at: usize) -> Self {
        Self {
            source,
            text: &source.text,
            at,
            open_items: Vec::new(),
            usual_lists: Vec::new(),
            unusual: 0,
            made: 0,
        }
    }

    fn document(&mut self) -> Scanned<Node> {
        let Ok(after_attributes) = ron::Deserializer::from_str(self.text) else {
            return unusable(0);
        };
        self.at = self.text.len() - after_attributes.remainder().len();
        let (start, tree) = (self.at, self.value(0)?);
        match self.peek() {
            None => Ok(tree),
            Some(_) => unusable(start),
        }
    }

    /// The text with its usual lists emptied.
    fn outline(&self) -> String {
        let (mut outline, mut from) = (String::new(), 0);
        for list in &self.usual_lists {
            outline.push_str(&self.text[from..list.start]);
            from = list.end;
        }
        outline + &self.text[from..]
    }

    /// The next byte that is neither space nor comment.
    #[inline]
    fn peek(&mut self) -> Option<u8> {
        loop {
            match *self.text.as_bytes().get(self.at)? {
                b' ' | b'\t'..=b'\r' => self.at += 1,
                b'/' | 0x80.. if self.skip_comment_or_wide_space() => {}
                byte => return Some(byte),
            }
        }
    }

    fn skip_comment_or_wide_space(&mut self) -> bool {
        let rest = &self.text[self.at..];
        let length = match rest.as_bytes() {
            [b'/', b'/', ..] => rest.find('\n').unwrap_or(rest.len()),
            [b'/', b'*', ..] => block_comment_length(rest.as_bytes()).unwrap_or(0),
            _ => rest.len() - rest.trim_start_matches(is_space).len(),
        };
        self.at += length;
        length > 0
    }

    fn take(&mut self, byte: u8) -> bool {
        let found = self.peek() == Some(byte);
        self.at += usize::from(found);
        found
    }

    /// A name or a number.
    fn word(&mut self) -> &'a str {
        let rest = &self.text[self.at..];
        let is_part = |byte: &u8| IS_IN_WORD[usize::from(*byte)];
        let mut length = rest.bytes().take_while(is_part).count();
        if rest.as_bytes().get(length).is_some_and(|b| !b.is_ascii()) {
            let ends = |c: char| is_space(c) || (c.is_ascii() && !is_part(&(c as u8)));
            length = rest.find(ends).unwrap_or(rest.len());
        }
        self.at += length;
        &rest[..length]
    }

    fn is_at_string(&self) -> bool {
        match &self.text.as_bytes()[self.at..] {
            [b'"', ..] => true,
            [b'r', rest @ ..] => rest.iter().find(|&&byte| byte != b'#') == Some(&b'"'),
            _ => false,
        }
    }

    fn string(&mut self) -> Scanned<SmolStr> {
        let (start, rest) = (self.at, &self.text[self.at..]);
        if let Some((plain, _)) = rest.strip_prefix('"').and_then(|rest| rest.split_once('"'))
            && !plain.contains('\\')
        {
            self.at += plain.len() + 2;
            return Ok(short_or_long(plain));
        }
        self.unusual += 1;
        let decoded = ron::Deserializer::from_str(rest).ok().and_then(|mut ron| {
            let text = <String as serde::Deserialize>::deserialize(&mut ron).ok()?;
            self.at = self.text.len() - ron.remainder().len();
            Some(text.into())
        });
        decoded.map_or_else(|| unusable(start), Ok)
    }

    fn value(&mut self, depth: usize) -> Scanned<Node> {
        let (first, start) = (self.peek(), self.at);
        if depth > DEEPEST {
            return mistake(start, format!("values nest more than {DEEPEST} deep"));
        }
        let value = match first {
            Some(b'(') => self.group(Bracket::Round, depth)?,
            Some(b'[') => match self.packed_list(depth) {
                Some(list) => list,
                None => self.group(Bracket::Square, depth)?,
            },
            Some(b'{') => self.group(Bracket::Curly, depth)?,
            _ if self.is_at_string() => Value::Text(self.string()?),
            _ => match self.word() {
                word if let Some(number) = Number::plain(word) => finite(number, word, start)?,
                word => return self.named_or_unusual(word, start, depth),
            },
        };
        Ok(self.node(value, start))
    }

    /// The list that starts here, if it is long and holds only plain numbers and brackets.
    fn packed_list(&mut self, depth: usize) -> Option<Value> {
        let start = self.at + 1;
        let (end, count) = skip_numbers(self.text, start, b']', DEEPEST.checked_sub(depth + 1)?)?;
        if end - start < LEAST_PACKED_BYTES {
            return None;
        }
        self.usual_lists.push(start..end);
        self.at = end + 1;
        Some(Value::list(Items::packed(
            self.source,
            Numbers::Written { start, count },
        )))
    }

    fn node(&self, value: Value, start: usize) -> Node {
        Node::new(value, self.source, start as u32)
    }

    fn named_or_unusual(&mut self, word: &str, start: usize, depth: usize) -> Scanned<Node> {
        let is_usual = is_identifier(word)
            && word.starts_with(|c: char| c.is_ascii_uppercase())
            && !["Some", "None", "NaN"]
                .iter()
                .any(|it| word.starts_with(it));
        self.unusual += usize::from(!is_usual);
        let is_name = word.starts_with(|c: char| !c.is_ascii_digit())
            && word.chars().all(|c| c.is_alphanumeric() || c == '_');
        let value = if is_name && self.peek() == Some(b'(') {
            let group = self.value(depth)?;
            if let ("Some", [(None, only)]) = (word, group.items()) {
                return Ok(only.clone());
            }
            group.named(word).value
        } else if let Ok(truth) = word.parse() {
            Value::Bool(truth)
        } else if (!is_name || word.starts_with(['i', 'I', 'n', 'N']) && word != "None")
            && let Some(number) = Number::any(word)
        {
            finite(number, word, start)?
        } else if is_name {
            Value::group(Bracket::Round, Some(word.into()), Vec::new())
        } else {
            return unusable(start);
        };
        Ok(self.node(value, start))
    }

    /// The key of a struct's or a map's next item, if there is one, and where its letters start.
    fn key(&mut self, bracket: Bracket) -> Scanned<Option<(SmolStr, usize)>> {
        let start = self.at;
        match bracket {
            Bracket::Curly if self.is_at_string() => {
                let key = self.string()?;
                let quote = self.text[start..].find('"').unwrap_or(0);
                match self.take(b':') {
                    true => Ok(Some((key, start + quote + 1))),
                    false => unusable(start),
                }
            }
            Bracket::Curly => mistake(start, "a name must be in double quotes"),
            Bracket::Round if !matches!(self.peek(), Some(b'0'..=b'9' | b'-')) => {
                let word = self.word();
                let key = word.strip_prefix("r#").unwrap_or(word);
                if self.take(b':') {
                    self.unusual += usize::from(!is_identifier(word));
                    return Ok(Some((short_or_long(key), start + word.len() - key.len())));
                }
                self.at = start;
                Ok(None)
            }
            _ => Ok(None),
        }
    }

    fn group(&mut self, bracket: Bracket, depth: usize) -> Scanned<Value> {
        let (opening, close) = (self.at, bracket.pair().1 as u8);
        let (first, unusual, lists) = (self.open_items.len(), self.unusual, self.usual_lists.len());
        self.at += 1;
        while !self.take(close) {
            let key = self.key(bracket)?;
            let mut node = self.value(depth + 1)?;
            let key = key.map(|(key, start)| {
                node.start = start as u32;
                key
            });
            self.open_items.push((key, node));
            self.made += 1;
            if self.made.is_multiple_of(ITEMS_PER_CHECK) {
                let needed = (TREES * self.made * size_of::<Item>()) as f64;
                memory::check(needed).or_else(|cause| mistake(opening, cause))?;
            }
            if !self.take(b',') && self.peek() != Some(close) {
                return unusable(opening);
            }
        }
        let items: Vec<Item> = self.open_items.split_off(first);
        let keys = items.iter().filter(|(key, _)| key.is_some()).count();
        if keys > 0 {
            self.unusual += usize::from(keys < items.len());
            refuse_duplicates(&items, bracket)?;
        } else if bracket == Bracket::Square && self.unusual == unusual {
            self.usual_lists.truncate(lists);
            self.usual_lists.push(opening + 1..self.at - 1);
        }
        Ok(Value::group(bracket, None, items))
    }
}

/// Unlike `SmolStr::new`, this is inlined for the many short texts.
#[inline]
fn short_or_long(text: &str) -> SmolStr {
    /// `SmolStr` holds so many bytes in itself.
    const SHORT: usize = 23;
    match text.len() <= SHORT {
        true => SmolStr::new_inline(text),
        false => text.into(),
    }
}

fn finite(number: Number, word: &str, start: usize) -> Scanned<Value> {
    match number.to_f64().is_finite() {
        true => Ok(Value::Number {
            number,
            written_length: word.len() as u32,
        }),
        false => mistake(start, format!("`{word}` is not a finite number")),
    }
}

fn refuse_duplicates(items: &[Item], bracket: Bracket) -> Scanned<()> {
    /// Among so few, comparing is quicker than hashing.
    const FEW: usize = 8;
    let mut seen = HashSet::new();
    for (index, (key, node)) in items.iter().enumerate() {
        let mut is_repeated = |name| match items.len() <= FEW {
            true => items[..index].iter().any(|(earlier, _)| earlier == key),
            false => !seen.insert(name),
        };
        if let Some(key) = key.as_deref()
            && is_repeated(key)
        {
            let kind = match bracket {
                Bracket::Curly => "name",
                _ => "field",
            };
            let cause = format!("duplicate {kind}: `{key}` is given twice");
            return mistake(node.start as usize, cause);
        }
    }
    Ok(())
}

/// Block comments nest. `None` if this one is never closed.
fn block_comment_length(bytes: &[u8]) -> Option<usize> {
    let (mut at, mut open) = (2, 1);
    while open > 0 {
        match bytes.get(at..at + 2)? {
            b"/*" => (at, open) = (at + 2, open + 1),
            b"*/" => (at, open) = (at + 2, open - 1),
            _ => at += 1,
        }
    }
    Some(at)
}
