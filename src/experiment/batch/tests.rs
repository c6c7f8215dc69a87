use std::io::Write;
use std::path::Path;

use super::*;

/// Runs from `progress`. Returns what was saved at the first pause if it is to `stop` there.
fn run_from(scenario: &Scenario, folder: &Path, progress: Progress, stop: bool) -> Option<Vec<u8>> {
    let (mut summary, mut saved) = (Summary::default(), Vec::new());
    let mut keep_going = |progress: &Progress| {
        saved = postcard::to_stdvec(progress).unwrap();
        Ok(!stop)
    };
    let batch = scenario.plan.batch.as_ref().unwrap();
    let (threads, results) = (Threads::AtMost(2), &mut Results::new(folder, false));
    run(
        scenario,
        batch,
        threads,
        progress,
        &mut keep_going,
        &mut summary,
        results,
    )
    .unwrap();
    results.page.write(folder).unwrap();
    (summary.status == Status::Interrupted).then_some(saved)
}

#[test]
fn stopping_after_every_round_changes_no_byte() {
    let text = include_str!("../../../scenarios/switching_noise.ron");
    let scenario = Scenario::parse(text).unwrap().with("trials=5").unwrap();
    let [whole, pieced] = [(); 2].map(|()| tempfile::tempdir().unwrap());
    run_from(&scenario, whole.path(), Progress::default(), false);

    let (mut progress, mut pauses) = (Progress::default(), 0);
    while let Some(saved) = run_from(&scenario, pieced.path(), progress, true) {
        progress = postcard::from_bytes(&saved).unwrap();
        pauses += 1;
        let table = pieced.path().join(tables::TRIALS);
        let mut table = std::fs::File::options().append(true).open(table).unwrap();
        table
            .write_all(b"a row that came after the checkpoint")
            .unwrap();
    }
    // Five rounds of two trials, and one of two recordings.
    assert_eq!(pauses, 6);
    for name in [
        tables::TRIALS,
        tables::MEASURES,
        "gain.1.npy",
        "report.html",
    ] {
        let bytes = |folder: &Path| std::fs::read(folder.join(name)).unwrap();
        assert!(bytes(whole.path()) == bytes(pieced.path()), "{name}");
    }
}
