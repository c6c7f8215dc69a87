//! The book says what the product does. `.ci/snippets.py` runs its shell snippets.

use std::fs;

use neuroloop::Scenario;

use crate::support::*;

/// The name and the text of each page.
fn pages() -> Vec<(String, String)> {
    let paths = project("book/src")
        .read_dir()
        .unwrap()
        .map(|entry| entry.unwrap().path());
    let paths = paths.filter(|path| path.extension().is_some_and(|ending| ending == "md"));
    paths
        .map(|path| {
            (
                path.display().to_string(),
                fs::read_to_string(path).unwrap(),
            )
        })
        .collect()
}

fn blocks<'a>(text: &'a str, language: &'a str) -> impl Iterator<Item = &'a str> {
    let fenced = text.split("```").skip(1).step_by(2);
    fenced.filter_map(move |block| block.strip_prefix(language)?.strip_prefix('\n'))
}

#[test]
fn the_reference_of_models_is_what_the_command_prints() {
    let printed = neuroloop(&project(""), &["models", "--markdown"]).stdout;
    let stored = fs::read_to_string(project("book/src/models.generated.md")).unwrap();
    assert!(
        printed == stored,
        "run: neuroloop models --markdown > book/src/models.generated.md"
    );
}

#[test]
fn every_scenario_in_the_book_is_included_from_a_file_or_runs() {
    let mut included = 0;
    for (page, text) in pages() {
        for block in blocks(&text, "ron") {
            if block
                .lines()
                .all(|line| line.trim().starts_with("{{#include"))
            {
                included += 1;
            } else {
                simulate(&Scenario::parse(block).unwrap_or_else(|error| panic!("{page}: {error}")));
            }
        }
    }
    assert!(included > 10);
    simulate(&load(project("tests/engine/fragments.ron"), &[]));
}

#[test]
fn every_example_can_be_written_and_checked_away_from_the_repository() {
    let folder = tempfile::tempdir().unwrap();
    let listed = neuroloop(folder.path(), &["new", "--list"]).stdout;
    let names = Vec::from_iter(
        listed
            .lines()
            .filter_map(|line| line.split_whitespace().next()),
    );
    assert!(names.contains(&"connectome"));
    for name in names {
        assert_eq!(
            neuroloop(folder.path(), &["new", name, "--from", name]).code,
            Some(0)
        );
        let scenario = load(folder.path().join(format!("{name}.ron")), &[]);
        assert_eq!(scenario.duration(), example(name, &[]).duration());
    }
    let again = neuroloop(folder.path(), &["new", "tour.ron"]);
    assert!(again.code == Some(2) && again.stderr.contains("exists already"));
    let misspelt = neuroloop(folder.path(), &["new", "other", "--from", "tuor"]);
    assert!(
        misspelt.stderr.contains("the nearest is `tour`"),
        "{}",
        misspelt.stderr
    );
}
