//! Which files belong to which condition. The order of the flags tells.

use clap::{ArgMatches, Command, FromArgMatches};

use crate::data::recordings::{Address, Role};
use crate::{Error, Result};

#[derive(clap::Args)]
#[command(group(clap::ArgGroup::new("output").required(true).multiple(true)))]
struct Flags {
    /// The stimulus. Several files are several trials; one trial of it serves every repeat
    #[arg(long, value_name = "FILE[:NAME]", num_args = 1..)]
    stimulus: Vec<String>,
    /// Spike counts in bins, or a graded output
    #[arg(long, value_name = "FILE[:NAME]", num_args = 1.., group = "output")]
    spikes: Vec<String>,
    /// Spike times
    #[arg(long, value_name = "FILE[:NAME]", num_args = 1.., group = "output")]
    spike_times: Vec<String>,
    /// Start a condition, to which the files after it belong. Conditions are compared lag by lag
    #[arg(long, value_name = "NAME")]
    condition: Vec<String>,
}

/// The files and the names of conditions (which have no role), in the order given.
pub(super) struct Conditions(Vec<(Option<Role>, String)>);

impl FromArgMatches for Conditions {
    fn from_arg_matches(matches: &ArgMatches) -> Result<Self, clap::Error> {
        let flags = Flags::from_arg_matches(matches)?;
        let mut given = Vec::new();
        for (id, role, values) in [
            ("stimulus", Some(Role::Stimulus), flags.stimulus),
            ("spikes", Some(Role::Bins), flags.spikes),
            ("spike_times", Some(Role::Times), flags.spike_times),
            ("condition", None, flags.condition),
        ] {
            let places = matches.indices_of(id).into_iter().flatten();
            given.extend(places.zip(values).map(|(at, value)| (at, (role, value))));
        }
        given.sort_by_key(|(at, _)| *at);
        Ok(Self(given.into_iter().map(|(_, flag)| flag).collect()))
    }

    fn update_from_arg_matches(&mut self, matches: &ArgMatches) -> Result<(), clap::Error> {
        *self = Self::from_arg_matches(matches)?;
        Ok(())
    }
}

impl clap::Args for Conditions {
    fn augment_args(command: Command) -> Command {
        Flags::augment_args(command)
    }

    fn augment_args_for_update(command: Command) -> Command {
        Flags::augment_args_for_update(command)
    }
}

/// Trials that are averaged together.
#[derive(Default)]
pub(super) struct Condition {
    /// Also its folder. Empty when no condition was named.
    pub name: String,
    pub stimuli: Vec<Address>,
    pub spikes: Vec<(Role, Address)>,
}

impl Condition {
    /// What starts a message about this condition.
    pub fn prefix(&self) -> String {
        match self.name.as_str() {
            "" => String::new(),
            name => format!("{name}: "),
        }
    }

    fn check(&self) -> Result<()> {
        let roles = || self.spikes.iter().map(|(role, _)| *role);
        let cause = match roles().next() {
            None => "give --spikes or --spike-times after each --condition",
            Some(first) if roles().any(|role| role != first) => {
                "give --spikes or --spike-times, not both"
            }
            Some(_) => return Ok(()),
        };
        Err(Error::input(self.prefix() + cause))
    }
}

impl Conditions {
    /// A stimulus before the first `--condition` goes to those that have none of their own.
    pub fn resolve(&self) -> Result<Vec<Condition>> {
        let (mut unnamed, mut named) = (Condition::default(), Vec::new());
        for (role, text) in &self.0 {
            let current = named.last_mut().unwrap_or(&mut unnamed);
            match *role {
                Some(Role::Stimulus) => current.stimuli.push(text.as_str().into()),
                Some(role) => current.spikes.push((role, text.as_str().into())),
                None => named.push(new_condition(text, &named)?),
            }
        }
        if named.is_empty() {
            named.push(unnamed);
        } else if !unnamed.spikes.is_empty() {
            return Err(Error::input("put each --condition before its spikes"));
        } else if !unnamed.stimuli.is_empty() && named.iter().all(|one| !one.stimuli.is_empty()) {
            return Err(Error::input(
                "the --stimulus before the first --condition is not used: each has its own",
            ));
        } else {
            for condition in named.iter_mut().filter(|one| one.stimuli.is_empty()) {
                condition.stimuli.clone_from(&unnamed.stimuli);
            }
        }
        named.iter().try_for_each(Condition::check)?;
        Ok(named)
    }
}

fn new_condition(name: &str, earlier: &[Condition]) -> Result<Condition> {
    let is_folder_name = name.starts_with(char::is_alphanumeric)
        && name
            .chars()
            .all(|c| c.is_alphanumeric() || " -_+=,.%".contains(c));
    if !is_folder_name {
        return Err(Error::input(format!(
            "the condition {name:?} cannot name a folder: start with a letter or a digit, and use \
             only those, spaces and -_+=,.%"
        )));
    }
    let outputs = ["figures", "report.html", super::FILTERS, super::COMPARISONS];
    let mut taken = earlier.iter().map(|one| one.name.as_str()).chain(outputs);
    if taken.any(|other| other.to_lowercase() == name.to_lowercase()) {
        return Err(Error::input(format!(
            "the name {name:?} is taken, by another condition or by one of the outputs"
        )));
    }
    Ok(Condition {
        name: name.to_owned(),
        ..Condition::default()
    })
}
