//! Units of time, as headers and attributes spell them.

use super::table::plain_name;

/// A unit of time that a file states.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum TimeUnit {
    /// So many milliseconds.
    Millis(f64),
    /// Samples or steps, whose length the file does not give.
    Samples,
    /// A multiple of a unit, as in `time (0.1 ms)`, or several units at once.
    Unclear,
}

/// Words that can only be units, wherever they stand.
const PLAIN_WORDS: [&str; 7] = [
    "sec",
    "secs",
    "seconds",
    "ms",
    "msec",
    "milliseconds",
    "microseconds",
];

impl TimeUnit {
    pub(crate) const SECONDS: Self = Self::Millis(1000.0);

    /// The unit that one word names.
    pub(crate) fn named(word: &str) -> Option<Self> {
        let word = word.trim_matches(|c: char| !c.is_alphanumeric());
        Some(match word.to_lowercase().as_str() {
            "h" | "hr" | "hours" => Self::Millis(3_600_000.0),
            "min" | "mins" | "minute" | "minutes" => Self::Millis(60_000.0),
            "s" | "sec" | "secs" | "second" | "seconds" => Self::SECONDS,
            "ms" | "msec" | "msecs" | "millisecond" | "milliseconds" => Self::Millis(1.0),
            "us" | "µs" | "μs" | "usec" | "microsecond" | "microseconds" => Self::Millis(1e-3),
            "ns" | "nanoseconds" => Self::Millis(1e-6),
            "sample" | "samples" | "step" | "steps" | "frame" | "frames" | "ticks"
            | "timesteps" => Self::Samples,
            _ => return None,
        })
    }

    /// The unit that the name of a column or an array of times gives, in any place.
    pub(crate) fn stated_in(name: &str) -> Option<Self> {
        let (mut found, mut ends_in_amount) = (None, false);
        for (before, word, after) in words(name) {
            let Some(unit) = Self::named(word) else {
                continue;
            };
            let is_last = !after.contains(char::is_alphanumeric);
            match before_amount(before) {
                Some(before) if is_scale(before) => return Some(Self::Unclear),
                Some(_) => ends_in_amount = is_last,
                None if !is_last && is_unit_within(before, word, after) => {
                    let agrees = found.is_none_or(|other| other == unit);
                    found = Some(if agrees { unit } else { Self::Unclear });
                }
                None => {}
            }
        }
        Self::split(name).1.filter(|_| !ends_in_amount).or(found)
    }

    /// The unit in the last part of an array's `path`. A variable called just `s` names none.
    pub(crate) fn of_array(path: &str) -> Option<Self> {
        let name = path.rsplit(['/', '.']).next()?;
        Self::stated_in(name).filter(|_| Self::named(name).is_none())
    }

    /// The unit in a remark such as `Cell 4, spike times in s`, if that is about one of the
    /// `subjects`. Nothing may follow the unit, so `time (s): 600` gives none.
    pub(crate) fn remarked(remark: &str, subjects: &[&str]) -> Option<Self> {
        const FILLERS: [&str; 12] = [
            "all", "the", "are", "is", "given", "measured", "in", "unit", "units", "of", "x", "e",
        ];
        let clauses = remark.split([',', ';']).flat_map(|it| it.split(". "));
        clauses.into_iter().find_map(|clause| {
            let (about, Some(_)) = Self::split(clause) else {
                return None;
            };
            let words = Vec::from_iter(words(about).map(|(_, word, _)| word.to_lowercase()));
            let is_filler = |it: &&String| FILLERS.contains(&it.as_str()) || is_digits(it);
            let kept: String = words.iter().filter(|it| !is_filler(it)).cloned().collect();
            let is_about = |it: &&str| [&kept, &words.concat()].contains(&&plain_name(it));
            Self::stated_in(clause).filter(|_| subjects.iter().any(is_about))
        })
    }

    /// The `stated` unit, if it is clear. One that is not gives way if the user has `told` a unit
    /// with this `setting`, and is refused if not.
    pub(crate) fn unless_unclear(
        stated: Option<Self>,
        is_told: bool,
        setting: &str,
    ) -> Result<Option<Self>, String> {
        match stated {
            Some(Self::Unclear) if is_told => Ok(None),
            Some(unit @ Self::Unclear) => Err(format!(
                "the file seems to give its times in {unit}; convert them, or give their unit \
                 with {setting}"
            )),
            clear => Ok(clear),
        }
    }

    /// Splits a header such as `Time (s)`, `delay_ms` or `timeSec` into its name and its unit.
    pub(crate) fn split(header: &str) -> (&str, Option<Self>) {
        let is_part = |c: char| c.is_alphanumeric();
        let trimmed = header.trim_end_matches(|c| !is_part(c));
        let mut name = trimmed.trim_end_matches(is_part);
        if name.is_empty() {
            let hump = |at: &usize| trimmed[..*at].ends_with(char::is_lowercase);
            let hump = trimmed.rfind(char::is_uppercase).filter(hump);
            name = &trimmed[..hump.unwrap_or(0)];
        }
        match Self::named(&trimmed[name.len()..]) {
            Some(unit) => {
                let name = name.trim_end_matches(|c| !is_part(c));
                let without_in = [" in", "_in"].iter().find_map(|end| name.strip_suffix(end));
                (without_in.unwrap_or(name), Some(unit))
            }
            None => (header, None),
        }
    }
}

fn is_digits(word: &str) -> bool {
    word.bytes().all(|byte| byte.is_ascii_digit())
}

/// Each word of `text`, between all that comes before and after it. `100us` is two.
fn words(text: &str) -> impl Iterator<Item = (&str, &str, &str)> {
    let mut end = 0;
    std::iter::from_fn(move || {
        let start = end + text[end..].find(char::is_alphanumeric)?;
        let is_number = text[start..].starts_with(|c: char| c.is_ascii_digit());
        let length = text[start..].find(|c: char| match is_number {
            true => !c.is_ascii_digit(),
            false => !c.is_alphanumeric(),
        });
        end = length.map_or(text.len(), |length| start + length);
        Some((&text[..start], &text[start..end], &text[end..]))
    })
}

/// What comes before the number in which `text` ends, if it ends in one.
fn before_amount(text: &str) -> Option<&str> {
    let number = text.trim_end_matches(' ');
    let before = number.trim_end_matches(|c: char| c.is_ascii_digit() || ".^*-eEx×".contains(c));
    let is_apart = !before.ends_with(char::is_alphanumeric);
    (number.ends_with(|c: char| c.is_ascii_digit()) && is_apart).then_some(before)
}

/// Whether an amount that follows this text is the size of one unit, and not a time of its own.
fn is_scale(before: &str) -> bool {
    let mut words = before.split_whitespace().rev().map(str::to_lowercase);
    let (last, second_last) = (words.next(), words.next());
    let measures = ["units", "steps", "multiples", "ticks", "bins"];
    before.ends_with(['(', '[', '_', '/'])
        || match last.as_deref().map(|it| it.trim_start_matches(['(', '['])) {
            Some("in" | "x" | "×" | "*" | "unit:" | "units:") => true,
            Some("of") => second_last.is_some_and(|it| measures.iter().any(|m| it.ends_with(m))),
            _ => false,
        }
}

/// Whether a `word` that could name a unit does so, though other words follow it.
fn is_unit_within(before: &str, word: &str, after: &str) -> bool {
    let word = word.to_lowercase();
    let is_bracketed = before.ends_with(['(', '[']) && after.starts_with([')', ']']);
    let follows_in = [" in ", "_in_"].iter().any(|it| before.ends_with(it)) && word.ends_with('s');
    // As in `length (s): 600`.
    let is_of_value = after
        .trim_start_matches([')', ']', ' '])
        .starts_with([':', '=']);
    (is_bracketed || follows_in || PLAIN_WORDS.contains(&word.as_str())) && !is_of_value
}

impl std::fmt::Display for TimeUnit {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        let names = [
            "hours",
            "minutes",
            "seconds",
            "milliseconds",
            "microseconds",
            "nanoseconds",
        ];
        let name = names
            .into_iter()
            .find(|name| Self::named(name) == Some(*self));
        f.write_str(match self {
            Self::Unclear => "a multiple of a unit, or in several units",
            _ => name.unwrap_or("samples"),
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const SECONDS: Option<TimeUnit> = Some(TimeUnit::SECONDS);
    const UNCLEAR: Option<TimeUnit> = Some(TimeUnit::Unclear);

    #[test]
    fn a_name_gives_its_unit_in_any_place() {
        for (name, unit) in [
            ("time (s) from onset", SECONDS),
            ("spike_time_seconds_aligned", SECONDS),
            ("times in s after the cue", SECONDS),
            ("unit 3 (s)", SECONDS),
            ("cell_4_s", SECONDS),
            ("cell4 s", SECONDS),
            ("time (h)", Some(TimeUnit::Millis(3_600_000.0))),
            ("time (0.1 ms)", UNCLEAR),
            ("time (x10^-3 s)", UNCLEAR),
            ("time [1e-4 s]", UNCLEAR),
            ("time_100us", UNCLEAR),
            ("time in units of 0.1 ms", UNCLEAR),
            ("time (s) or (ms) aligned", UNCLEAR),
            ("recorded for 600 s", None),
            ("length (s): 600", None),
            ("spikes in second trial", None),
            ("the cell's times", None),
        ] {
            assert_eq!(TimeUnit::stated_in(name), unit, "{name}");
        }
    }

    #[test]
    fn a_remark_counts_only_if_it_is_about_the_subject() {
        for (remark, unit) in [
            ("Times in s, cell 4", SECONDS),
            ("Cell 4. All times are given in seconds.", SECONDS),
            ("time unit: s", SECONDS),
            ("units: s", SECONDS),
            ("times in units of 0.1 ms", UNCLEAR),
            ("time: 600 s", None),
            ("time (s): 600", None),
            ("total time in s", None),
        ] {
            let found = TimeUnit::remarked(remark, &["time", "times", "units"]);
            assert_eq!(found, unit, "{remark}");
        }
    }
}
