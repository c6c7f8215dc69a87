//! The numbers of a scenario.

use std::fmt;

/// A finite number. A whole one stays exact at 64 bits.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Number {
    Unsigned(u64),
    /// Written with a minus sign.
    Negative(i64),
    Float(f64),
}

impl Number {
    /// Plain decimal notation, which Rust and RON read alike.
    pub(super) fn plain(text: &str) -> Option<Self> {
        let digits = text.strip_prefix('-').unwrap_or(text).as_bytes();
        match digits.first() {
            Some(b'0'..=b'9') if !digits.iter().all(u8::is_ascii_digit) => {
                text.parse().ok().map(Self::Float)
            }
            Some(b'0'..=b'9') => Self::whole(text),
            _ => None,
        }
    }

    /// Any notation, such as `1_000`, `0x10` or `2.5f32`. The result may not be finite.
    pub(super) fn any(text: &str) -> Option<Self> {
        let float = || text.parse().ok().or_else(|| ron::from_str(text).ok());
        let other_base = || Some(ron::from_str::<i64>(text).ok()? as f64);
        Self::whole(text).or_else(|| float().or_else(other_base).map(Self::Float))
    }

    fn whole(text: &str) -> Option<Self> {
        let negative = || text.parse().ok().map(Self::Negative);
        text.parse().ok().map(Self::Unsigned).or_else(negative)
    }

    pub(super) fn to_f64(self) -> f64 {
        match self {
            Self::Unsigned(whole) => whole as f64,
            Self::Negative(whole) => (whole as f64).copysign(-1.0),
            Self::Float(float) => float,
        }
    }

    /// The whole number that this is exactly, however it is written.
    pub(super) fn to_whole(self) -> Option<i128> {
        match self {
            Self::Unsigned(whole) => Some(whole.into()),
            Self::Negative(whole) => Some(whole.into()),
            Self::Float(float) => {
                (float.fract() == 0.0 && float.abs() < 9e15).then_some(float as i128)
            }
        }
    }
}

/// Passes over plain numbers, and brackets around such to a `depth`, from the byte `at` on. Gives
/// the place of the bracket that is to `close` them and their number, unless it meets anything else.
pub(super) fn skip_numbers(
    text: &str,
    mut at: usize,
    close: u8,
    depth: usize,
) -> Option<(usize, usize)> {
    /// With no more digits than these, a number is finite, and fits 64 bits if it is whole.
    const SURELY_VALID: usize = 18;
    let bytes = text.as_bytes();
    let past = |at: usize, is_passed: fn(&u8) -> bool| {
        at + bytes[at..]
            .iter()
            .take_while(|byte| is_passed(byte))
            .count()
    };
    let mut count = 0;
    loop {
        at = past(at, u8::is_ascii_whitespace);
        at = match *bytes.get(at)? {
            byte if byte == close => return Some((at, count)),
            b'(' => skip_numbers(text, at + 1, b')', depth.checked_sub(1)?)?.0 + 1,
            b'[' => skip_numbers(text, at + 1, b']', depth.checked_sub(1)?)?.0 + 1,
            first => {
                let digits = at + usize::from(first == b'-');
                let point = past(digits, u8::is_ascii_digit);
                let fraction = point + usize::from(bytes.get(point) == Some(&b'.'));
                let plain = past(fraction, u8::is_ascii_digit);
                let end = past(plain, |byte| {
                    byte.is_ascii_digit() || b"eE+-".contains(byte)
                });
                if end > plain || !(1..=SURELY_VALID).contains(&(point - digits)) {
                    Number::plain(&text[at..end]).filter(|it| it.to_f64().is_finite())?;
                }
                end
            }
        };
        (at, count) = (past(at, u8::is_ascii_whitespace), count + 1);
        match *bytes.get(at)? {
            b',' => at += 1,
            byte => return (byte == close).then_some((at, count)),
        }
    }
}

impl fmt::Display for Number {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Unsigned(whole) => write!(f, "{whole}"),
            Self::Negative(whole) => write!(f, "{whole}"),
            Self::Float(float) => write!(f, "{float:?}"),
        }
    }
}
