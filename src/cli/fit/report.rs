//! The report of a fit.

use super::Fitted;
use crate::analysis::fit::{self, Comparison, Fit, LagTests, Method, Settings, ZScore};
use crate::report::figure::{Axis, Figure, Layer, Plot};
use crate::report::page::{Page, Table};

#[derive(Clone, Copy)]
enum Filter {
    Feedforward,
    Feedback,
}

impl Filter {
    const BOTH: [Self; 2] = [Self::Feedforward, Self::Feedback];

    fn name(self) -> &'static str {
        match self {
            Self::Feedforward => "Feedforward",
            Self::Feedback => "Feedback",
        }
    }

    fn mean_and_sem(self, fit: &Fit) -> (&[f64], Option<&[f64]>) {
        match self {
            Self::Feedforward => (&fit.mean_feedforward, fit.sem_feedforward.as_deref()),
            Self::Feedback => (&fit.mean_feedback, fit.sem_feedback.as_deref()),
        }
    }

    fn tests(self, comparison: &Comparison) -> Option<&LagTests> {
        match self {
            Self::Feedforward => comparison.feedforward.as_ref(),
            Self::Feedback => Some(&comparison.feedback),
        }
    }
}

pub(super) fn page(fitted: &[Fitted], comparisons: &[Comparison], alpha: f64) -> Page {
    let mut page = Page::new("Filters fitted to a recording");
    let mut caption = "Means over trials, shaded to one standard error.".to_owned();
    if !comparisons.is_empty() {
        caption += &format!(
            " Marks show the lags at which two conditions differ (rank-sum test, p < {alpha} after \
             Bonferroni's correction)."
        );
    }
    let panels = Filter::BOTH.map(|filter| plot(filter, fitted, comparisons));
    let figure = Figure::new("filters", "Mean filters").caption(caption);
    page.figure(figure.panels(panels.into_iter().flatten()));
    page.table(summary(fitted));
    if !comparisons.is_empty() {
        page.heading("Lags that differ");
    }
    for comparison in comparisons {
        page.paragraph(verdict(fitted, comparison, alpha));
    }
    page.heading("Method")
        .paragraph(method(&fitted[0].fit.settings));
    page.heading("Data").table(files(fitted));
    for one in fitted {
        let prefix = one.condition.prefix();
        for note in &one.notes {
            page.paragraph(format!("{prefix}{note}."));
        }
        for line in fit::describe_skipped(&one.fit.skipped) {
            page.paragraph(format!("{prefix}Left out. {line}."));
        }
    }
    page
}

/// The lag of each element of a filter, in ms.
fn lags(settings: &Settings) -> impl Iterator<Item = f64> {
    (1..=settings.lags).map(|lag| lag as f64 * settings.dt)
}

fn plot(filter: Filter, fitted: &[Fitted], comparisons: &[Comparison]) -> Option<Plot> {
    let settings = &fitted[0].fit.settings;
    let mut layers = Vec::new();
    for (index, one) in fitted.iter().enumerate() {
        let (mean, sem) = filter.mean_and_sem(&one.fit);
        if mean.is_empty() {
            continue;
        }
        let mut line = Layer::line(lags(settings).zip(mean.iter().copied())).colour(index);
        if let Some(sem) = sem {
            line = line.band(
                mean.iter()
                    .zip(sem)
                    .map(|(mean, sem)| (mean - sem, mean + sem)),
            );
        }
        layers.push(line.label(&one.condition.name));
    }
    if layers.is_empty() {
        return None;
    }
    let tests = || comparisons.iter().filter_map(|pair| filter.tests(pair));
    let differs = |&(at, _): &(usize, f64)| tests().any(|tests| tests.differs[at]);
    let marked: Vec<f64> = lags(settings)
        .enumerate()
        .filter(differs)
        .map(|(_, lag)| lag)
        .collect();
    if !marked.is_empty() {
        let label = if tests().count() == 1 {
            "they differ"
        } else {
            "a pair differs"
        };
        layers.push(Layer::marks(marked).black().label(label));
    }
    let plot = Plot::new(
        Axis::new("Lag", "ms").including(0.0),
        Axis::new("Weight", ""),
    );
    Some(
        plot.title(filter.name())
            .layer(Layer::horizontal(0.0))
            .layers(layers),
    )
}

fn summary(fitted: &[Fitted]) -> Table {
    let header = [
        "Condition",
        "Trials fitted",
        "Left out",
        "Mean error",
        "Feedforward peak",
        "Feedback peak",
    ];
    Table::new(header).rows(fitted.iter().map(|Fitted { condition, fit, .. }| {
        let sem = fit.sem_error.map(|sem| format!(" ± {sem:.3}"));
        let [feedforward, feedback] = Filter::BOTH.map(|filter| {
            let points = lags(&fit.settings).zip(filter.mean_and_sem(fit).0);
            let peak = points.max_by(|a, b| a.1.abs().total_cmp(&b.1.abs()));
            peak.map_or("no stimulus".to_owned(), |(lag, weight)| {
                format!("{weight:.4} at {} ms", lag as f32)
            })
        });
        [
            shown_name(&condition.name),
            fit.trials.len().to_string(),
            fit.skipped.len().to_string(),
            format!("{:.3}{}", fit.mean_error, sem.unwrap_or_default()),
            feedforward,
            feedback,
        ]
    }))
}

fn shown_name(name: &str) -> String {
    if name.is_empty() { "all trials" } else { name }.to_owned()
}

fn files(fitted: &[Fitted]) -> Table {
    let rows = fitted.iter().flat_map(|Fitted { condition, .. }| {
        let stimuli = condition.stimuli.iter().map(|file| ("stimulus", file));
        let spikes = condition.spikes.iter().map(|(_, file)| ("spikes", file));
        let row = |(role, file): (&str, &_)| {
            [
                shown_name(&condition.name),
                role.to_owned(),
                format!("{file}"),
            ]
        };
        stimuli.chain(spikes).map(row)
    });
    Table::new(["Condition", "Signal", "File"]).rows(rows)
}

/// How two conditions differ, in a sentence.
pub(super) fn verdict(fitted: &[Fitted], comparison: &Comparison, alpha: f64) -> String {
    let findings = Filter::BOTH.into_iter().filter_map(|filter| {
        let (tests, name) = (filter.tests(comparison)?, filter.name().to_lowercase());
        let differing = tests.differs.iter().filter(|&&differs| differs).count();
        let (all, dt) = (tests.differs.len(), fitted[0].fit.settings.dt);
        Some(if tests.least_possible_p >= alpha {
            format!("too few trials for any {name} lag to reach p < {alpha}")
        } else if differing == 0 {
            format!("{name} differs at no lag")
        } else {
            let stretches = stretches(&tests.differs, dt);
            format!("{name} differs at {differing} of {all} lags ({stretches} ms)")
        })
    });
    let [a, b] = comparison.pair.map(|one| &fitted[one].condition.name);
    format!(
        "{a} against {b}: {}.",
        findings.collect::<Vec<_>>().join("; ")
    )
}

/// The lags that differ, in ms, as in `2–6, 12`.
fn stretches(differs: &[bool], dt: f64) -> String {
    let ms = |lag: usize| (lag as f64 * dt) as f32;
    let (mut stretches, mut first) = (Vec::new(), 1);
    for stretch in differs.chunk_by(|a, b| a == b) {
        match stretch {
            [true] => stretches.push(ms(first).to_string()),
            [true, rest @ ..] => {
                stretches.push(format!("{}–{}", ms(first), ms(first + rest.len())))
            }
            _ => {}
        }
        first += stretch.len();
    }
    stretches.join(", ")
}

fn method(settings: &Settings) -> String {
    let Settings { dt, lags, .. } = settings;
    let regressors = match settings.method {
        Method::Reduced => {
            "The stimulus is reduced to the principal components that carry 75% of its power, and \
             the spikes to Laguerre functions chosen by cross-validation (Moore et al., PNAS 2024)."
        }
        Method::Plain => "Each lag has its own weight, with no reduction.",
    };
    let z_scored = match settings.z_score {
        ZScore::Both => "The signals are z-scored within each trial.",
        ZScore::Stimulus => "The spikes are not z-scored.",
        ZScore::None => "Nothing is z-scored.",
    };
    let bounds = [("least", settings.min_rate), ("most", settings.max_rate)].map(|(side, rate)| {
        rate.map_or(String::new(), |rate| {
            format!(" Only samples whose recent rate is at {side} {rate} Hz are kept.")
        })
    });
    format!(
        "Each trial is regressed on its last {lags} bins of {dt} ms. {regressors} {z_scored}{} The \
         error is the squared error on each half of a trial, fitted on the other half; predicting \
         zero gives 1.",
        bounds.concat()
    )
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_first_element_of_a_filter_is_one_bin_back() {
        assert_eq!(
            stretches(&[true, true, true, false, true], 0.1),
            "0.1–0.3, 0.5"
        );
    }
}
