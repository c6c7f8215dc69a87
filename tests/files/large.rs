//! Files of many blocks, and files that do not fit in memory.

use std::io::Write;
use std::process::Command;

use super::*;

impl Folder {
    /// What `check` says of a scenario with these `fields`, after the shell's `limit`.
    fn check_within(&self, limit: &str, fields: &str) -> (Option<i32>, String) {
        self.write("s.ron", scenario_text(&format!("duration: 10.0, {fields}")));
        let mut shell = Command::new("sh");
        let line = format!(r#"{limit}; exec "$0" check s.ron"#);
        shell.args(["-c", &line, env!("CARGO_BIN_EXE_neuroloop")]);
        let output = shell.current_dir(self.0.path()).output().unwrap();
        let said = [output.stdout, output.stderr].concat();
        (output.status.code(), String::from_utf8(said).unwrap())
    }
}

#[test]
fn a_table_of_several_blocks_loses_no_row_and_keeps_its_lines() {
    const ROWS: usize = 40_000;
    let folder = Folder::new();
    // Most line ends lie inside quotes, so that a block is all but sure to end in one.
    let remark = "é and so on, and so forth\r\n".repeat(4);
    let rows = (0..ROWS).map(|row| format!("{row},\"{remark}\"\r\n"));
    let text = format!("x,remark\r\n{}", String::from_iter(rows));
    let utf16 = Vec::from_iter(text.encode_utf16().flat_map(u16::to_be_bytes));
    let signal = |path: PathBuf| {
        neuroloop::Scenario::parse(&scenario_text(&format!(
            r#"duration: {ROWS}, record: {{"y": (from: "s", variable: "y")}},
            sources: {{"s": (size: 1, model: Signal(path: {path:?}, columns: ["x"]))}}"#
        )))
    };
    for bytes in [text.as_bytes(), &utf16] {
        let played = simulate(&signal(folder.write("t.csv", bytes)).unwrap());
        assert!(
            played["y"]
                .values()
                .iter()
                .copied()
                .eq((0..ROWS).map(|row| row as f64))
        );
    }
    let error = signal(folder.write("t.csv", text + "oops,a\r\n")).unwrap_err();
    assert_says(
        &error.to_string(),
        &format!("t.csv:{}: column 1", 5 * ROWS + 2),
    );
}

#[test]
#[cfg(target_os = "linux")]
fn a_file_that_does_not_fit_is_refused_under_every_limit() {
    let folder = Folder::new();
    // Its length promises a hundred million rows.
    let path = folder.write(
        "e.csv",
        format!("pre,post,w\n{}", "1,2,3\n".repeat(800_000)),
    );
    let file = std::fs::File::options().append(true).open(&path).unwrap();
    file.set_len(600_000_000).unwrap();
    for (limit, name) in [
        ("ulimit -v 500000", "`ulimit -v`"),
        ("ulimit -d 500000", "`ulimit -d`"),
        ("export NEUROLOOP_MEMORY_GB=0.5", "500.00 MB is allowed"),
    ] {
        let (code, said) = folder.check_within(limit, &with_graph(&path, ""));
        assert_eq!(code, Some(2), "{said}");
        assert_says(&said, "e.csv: reading it would need");
        assert_says(&said, name);
    }
}

#[test]
#[cfg(target_os = "linux")]
fn a_part_of_an_array_takes_only_its_own_memory() {
    let folder = Folder::new();
    let mut archive = zip::ZipWriter::new(std::fs::File::create(folder.path("a.npz")).unwrap());
    let options = zip::write::SimpleFileOptions::default().compression_level(Some(1));
    archive.start_file("x.npy", options).unwrap();
    let header = "{'descr': '<f8', 'fortran_order': False, 'shape': (2000, 6000)}\n";
    let start = [
        b"\x93NUMPY\x01\0",
        &[header.len() as u8, 0][..],
        header.as_bytes(),
    ];
    archive.write_all(&start.concat()).unwrap();
    for row in 0..2000 {
        archive
            .write_all(&f64::from(row).to_le_bytes().repeat(6000))
            .unwrap();
    }
    archive.finish().unwrap();
    folder.take("formats/large.h5");

    let signal = |file: &str, part: &str| {
        let path = folder.path(file);
        format!(r#"sources: {{"s": (size: 1, model: Signal(path: {path:?}, variable: "{part}"))}}"#)
    };
    for file in ["a.npz", "large.h5"] {
        let check = |part| folder.check_within("ulimit -d 80000", &signal(file, part));
        assert_eq!(check("x[:,7]").0, Some(0), "{file}");
        assert_says(&check("x").1, "of memory");
        let record = r#"record: {"y": (from: "s", variable: "y")}"#;
        let played = simulate(&scenario(&format!(
            "duration: 3, {}, {record}",
            signal(file, "x[5:,7]")
        )));
        assert_eq!(played["y"].values(), [5.0, 6.0, 7.0]);
    }
}

#[test]
fn a_long_scenario_of_few_units_leaves_its_final_state() {
    let folder = Folder::new();
    let cells = (0..6000).map(|cell| format!(r#""n{cell}": (size: 1, model: Lif()),"#));
    let fields = format!(
        "dt: 1.0, duration: 2.0, neurons: {{{}}}",
        String::from_iter(cells)
    );
    folder.write("s.ron", scenario_text(&fields));
    folder.run("run s.ron --out first").unwrap();
    (folder.run(r#"run s.ron --out second --set start_from="first""#)).unwrap();
}

#[test]
#[cfg(target_os = "linux")]
fn many_small_populations_are_refused_before_they_fill_the_memory() {
    let cells = (0..20_000).map(|cell| format!(r#""n{cell}": (size: 1, model: Lif()),"#));
    let fields = format!("neurons: {{{}}}", String::from_iter(cells));
    // By the system's count, a run of them takes 180 MB.
    let (code, said) = Folder::new().check_within("export NEUROLOOP_MEMORY_GB=0.12", &fields);
    assert_eq!(code, Some(2), "{said}");
    assert_says(&said, "of memory");
}
