//! Makes sure that a batch's resolved scenario repeats it.
//!
//! Two things would spoil that. A default may depend on a swept value, as a DD-DC's do on `dt`,
//! and then must not be filled in. And a swept value may name a file by a relative path.

use std::collections::HashSet;

use super::Batch;
use super::point::Run;
use crate::scenario::plan::Plan;
use crate::scenario::schema::Written;
use crate::syntax::{Invalid, Node, Value};

pub(super) struct Repeat {
    /// The scenario with its defaults, as long as it gives the same runs.
    filled: Option<Node>,
    /// Every text of the resolved runs. Among them are the absolute paths of their files.
    texts: HashSet<String>,
}

impl Repeat {
    pub(super) fn new(written: &Written) -> Result<Self, Invalid> {
        let filled = Node::of(written)?.without_nones();
        let mut texts = HashSet::new();
        collect_texts(&filled, &mut texts);
        Ok(Self {
            filled: Some(filled),
            texts,
        })
    }

    /// Takes note of the `runs` that the scenario, as it is written, gives at `point`.
    pub(super) fn compare(&mut self, batch: &Batch, plan: &Plan, point: usize, runs: &[Run]) {
        for run in runs {
            collect_texts(&run.scenario.plan.resolved, &mut self.texts);
        }
        let text = |run: &Run| run.scenario.plan.resolved.to_string();
        self.filled.take_if(|filled| {
            let again = batch.runs(plan, filled, point);
            !again.is_ok_and(|again| again.iter().map(text).eq(runs.iter().map(text)))
        });
    }

    pub(super) fn write_back(self, written: &mut Written, plan: &Plan) -> Result<(), Invalid> {
        if self.filled.is_none() {
            let mut tree = plan.written.clone();
            self.make_absolute(&mut tree);
            *written = Written {
                trials: written.trials.take(),
                measures: written.measures.take(),
                ..tree.read()?
            };
        }
        for node in written.sweep.iter_mut().chain(&mut written.measures) {
            self.make_absolute(node);
        }
        Ok(())
    }

    fn make_absolute(&self, node: &mut Node) {
        let folder = node.folder().to_owned();
        match &mut node.value {
            Value::Text(text) => {
                let path = folder.join(&text).canonicalize().ok();
                let path = path.and_then(|path| path.into_os_string().into_string().ok());
                if let Some(path) = path.filter(|path| self.texts.contains(path)) {
                    *text = path;
                }
            }
            Value::Group { items, .. } => {
                for (key, item) in items {
                    if key.as_deref() != Some("labels") {
                        self.make_absolute(item);
                    }
                }
            }
            _ => {}
        }
    }
}

fn collect_texts(node: &Node, texts: &mut HashSet<String>) {
    if let Value::Text(text) = &node.value {
        texts.insert(text.clone());
    }
    for (_, item) in node.items() {
        collect_texts(item, texts);
    }
}
