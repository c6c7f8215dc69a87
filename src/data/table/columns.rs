//! Finding a table's columns by name or by number.

use super::{Table, plain_name};
use crate::Result;
use crate::data::text::{excerpt, some_of};
use crate::data::units::TimeUnit;
use crate::error::choices;

impl Table {
    /// The columns that hold anything, except the unnamed row labels that pandas and R write.
    pub(crate) fn data_columns(&self) -> Vec<usize> {
        let name = |column: usize| self.names.get(column).map_or("", String::as_str);
        let labels = |column| column == 0 && self.has_header() && self.width > 1;
        let empty = |column| (0..self.rows()).all(|row| self.cell(row, column).is_empty());
        (0..self.width)
            .filter(|&column| !(name(column).is_empty() && (labels(column) || empty(column))))
            .filter(|&column| name(column) != super::PANDAS_INDEX)
            .collect()
    }

    /// The column with this name, or else this number from 1. `#2` is always a number.
    pub(crate) fn column(&self, name: &str) -> Result<usize> {
        let name = name.trim();
        if let Some(column) = self.only_column(|known| known == name)? {
            return Ok(column);
        }
        let found = match name.trim_start_matches('#').parse::<usize>() {
            Ok(number) => (1..=self.width).contains(&number).then(|| number - 1),
            Err(_) => self.find_column(&[name])?,
        };
        found.ok_or_else(|| {
            let held = if self.names.is_empty() {
                "the file has no header".to_owned()
            } else {
                choices(name, self.names.iter().map(|name| excerpt(name)))
            };
            let (name, width) = (excerpt(name), self.width);
            self.error(format!(
                "no column `{name}`; {held}; the columns are numbered 1 to {width}"
            ))
        })
    }

    /// The column that has one of these names, in any case or spacing. Two such are an error.
    pub(crate) fn find_column(&self, names: &[&str]) -> Result<Option<usize>> {
        self.by_stem(names, |known| Some(known))
    }

    /// The column whose `stem` is one of these `names`.
    fn by_stem(&self, names: &[&str], stem: fn(&str) -> Option<&str>) -> Result<Option<usize>> {
        let wanted: Vec<String> = names.iter().map(|name| plain_name(name)).collect();
        self.only_column(|known| stem(known).is_some_and(|it| wanted.contains(&plain_name(it))))
    }

    fn only_column(&self, matches: impl Fn(&str) -> bool) -> Result<Option<usize>> {
        let mut found = (0..self.names.len()).filter(|&column| matches(&self.names[column]));
        match (found.next(), found.next()) {
            (Some(first), Some(second)) => Err(self.error(format!(
                "both {} and {} could be meant; choose one by its number",
                self.describe(first),
                self.describe(second)
            ))),
            (only, _) => Ok(only),
        }
    }

    /// As [`Self::find_column`], where a unit of time may follow the name.
    pub(crate) fn find_time_column(&self, names: &[&str]) -> Result<Option<usize>> {
        self.by_stem(names, |known| Some(TimeUnit::split(known).0))
    }

    /// The unit of time that a column's type gives, or else its name, or the row of units below it.
    pub(crate) fn time_unit(&self, column: usize) -> Option<TimeUnit> {
        let name = self.names.get(column)?;
        let typed = self.source.durations.iter().find(|(own, _)| own == name);
        (typed.map(|(_, unit)| *unit))
            .or_else(|| TimeUnit::stated_in(name))
            .or_else(|| TimeUnit::stated_in(self.units.get(column)?))
    }

    /// The unit of time in a remark, such as `times in s`, that is about one of these `subjects`.
    pub(crate) fn remarked_time_unit(&self, subjects: &[&str]) -> Option<TimeUnit> {
        (self.remarks()).find_map(|remark| TimeUnit::remarked(&remark, subjects))
    }

    /// The comments and the titles above the table, in lower case.
    pub(crate) fn remarks(&self) -> impl Iterator<Item = String> {
        let titles = 0..self.layout.header.unwrap_or(self.layout.first_row);
        let title = |row| Vec::from_iter(self.source.grid.row(row)).join(" ");
        let titles = titles.map(move |row| title(row).trim().to_lowercase());
        self.source.remarks.iter().cloned().chain(titles)
    }

    /// The column that has one of these names and then words in brackets, as `weight (nS)` does.
    pub(crate) fn find_annotated_column(&self, names: &[&str]) -> Result<Option<usize>> {
        self.by_stem(names, |known| Some(known.split_once(['(', '['])?.0))
    }

    /// A column as messages name it.
    pub(crate) fn describe(&self, column: usize) -> String {
        match self.names.get(column).filter(|name| !name.is_empty()) {
            Some(name) => format!("column {} (`{}`)", column + 1, excerpt(name)),
            None => format!("column {}", column + 1),
        }
    }

    /// A note that names the columns of data other than the `used` ones, if there are any.
    pub(crate) fn note_unread(&self, used: &[usize]) -> Option<String> {
        let mut unread = self.data_columns();
        unread.retain(|column| !used.contains(column));
        let unread: Vec<String> = unread.iter().map(|&c| self.describe(c)).collect();
        (!unread.is_empty()).then(|| format!("not read: {}", some_of(&unread)))
    }
}
