use std::collections::BTreeMap;
use std::path::PathBuf;

use serde::Serialize;

use super::{Invalid, Node};

fn parse(text: &str) -> Result<Node, String> {
    Node::parse("t", text.to_owned(), PathBuf::new()).map_err(|error| error.to_string())
}

#[test]
fn every_notation_of_ron_is_read() {
    let cases = [
        ("#![enable(implicit_some)]\n(a: 1)", "(a: 1)"),
        ("A /* x /* y */ */ (1, 2,) // end", "A(1, 2)"),
        ("[Some(Some(1)), None, (), A()]", "[1, None, (), A]"),
        (
            "(r#type : true,\u{2028}größe: 1e3)",
            "(type: true, größe: 1e3)",
        ),
        (
            r##"{r#"a"b"#: "\u{e9}\n", "r": r"\"}"##,
            r#"{"a\"b": "é\n", "r": "\\"}"#,
        ),
        (
            "[.5, 5., +1, 1_0, 0x10, 2f64]",
            "[.5, 5., +1, 1_0, 0x10, 2f64]",
        ),
    ];
    for (text, shown) in cases {
        assert_eq!(parse(text).unwrap().to_string(), shown);
    }
    let numbers: Vec<f64> = parse(cases[5].0).unwrap().read().unwrap();
    assert_eq!(numbers, [0.5, 5.0, 1.0, 10.0, 16.0, 2.0]);
    let id: u64 = parse("720575940621039145").unwrap().read().unwrap();
    assert_eq!(id, 720_575_940_621_039_145);
}

/// Every text of four of these pieces, inside a list and inside a struct.
#[test]
fn a_text_is_accepted_only_if_ron_accepts_it() {
    let pieces = ["1", "-", ".", "e", ",", "(", ")", "[", "]", "a:", "/*"];
    for code in 0..pieces.len().pow(4) {
        let piece = |place| pieces[code / pieces.len().pow(place) % pieces.len()];
        let inside: String = (0..4).map(piece).collect();
        for text in [format!("[{inside}]"), format!("({inside})")] {
            let is_ron = ron::from_str::<serde::de::IgnoredAny>(&text).is_ok();
            let is_range = text.contains("..");
            assert_eq!(parse(&text).is_ok(), is_ron && !is_range, "{text}");
        }
    }
}

/// A list in which all is usual is not shown to `ron`.
#[test]
fn a_list_with_names_is_accepted_only_if_ron_accepts_it() {
    let pieces = [
        "A", "a:", "r:", "1", "\"s\"", ":", ",", "(", ")", "{", "}", " ", "None",
    ];
    for code in 0..pieces.len().pow(4) {
        let piece = |place| pieces[code / pieces.len().pow(place) % pieces.len()];
        let inside: String = (0..4).map(piece).collect();
        for text in [
            format!("[{inside}]"),
            format!("[A({inside})]"),
            format!("[{{{inside}}}]"),
        ] {
            let is_ron = ron::from_str::<serde::de::IgnoredAny>(&text).is_ok();
            assert!(is_ron || parse(&text).is_err(), "{text}");
        }
    }
}

/// Pieces of numbers, at the end of a list that is long enough to be packed.
#[test]
fn a_long_list_is_read_as_a_short_one() {
    let pieces = ["1", "-", ".", "e", ",", "(", ")", "[", "]", " ", "999", "+"];
    let zeros = "0, ".repeat(100);
    for code in 0..pieces.len().pow(4) {
        let piece = |place| pieces[code / pieces.len().pow(place) % pieces.len()];
        let inside: String = (0..4).map(piece).collect();
        let shown = |start: &str| {
            parse(&format!("[{start}0, {inside}]"))
                .ok()
                .map(|it| it.to_string())
        };
        let expected = shown("").map(|short| format!("[{zeros}{}", &short[1..]));
        assert_eq!(shown(&zeros), expected, "{inside}");
    }
}

#[test]
fn a_packed_list_can_be_read_changed_and_pointed_into() {
    let rows = Vec::from_iter(
        (0..3).map(|row| Vec::from_iter((0..100).map(|it| f64::from(row * it) / 4.0))),
    );
    let text = format!("(a: {rows:?})").replace("], ", "],\n");
    for mut tree in [
        parse(&text).unwrap().get("a").unwrap().clone(),
        Node::of(&rows).unwrap(),
    ] {
        assert!(tree.get("1").unwrap().searched_items().is_empty());
        assert_eq!(tree.read::<Vec<Vec<f64>>>().unwrap(), rows);
        let before = tree.clone();
        assert!(
            tree.get_mut("2")
                .unwrap()
                .insert("99", parse("7.5").unwrap())
        );
        assert_eq!(tree.read::<Vec<Vec<f64>>>().unwrap()[2][98..], [49.0, 7.5]);
        assert_eq!(before.to_string(), format!("{rows:?}"));
    }
    let tree = parse(&text).unwrap();
    let invalid = tree.read::<Whole>().unwrap_err();
    let message = tree.locate(&invalid).to_string();
    assert!(
        message.contains("found `0.25`") && message.contains("t:2:7\n"),
        "{message}"
    );

    #[derive(Debug, serde::Deserialize)]
    #[expect(dead_code, reason = "it is never read whole")]
    struct Whole {
        a: Vec<Vec<u32>>,
    }
}

#[test]
fn a_value_gives_the_tree_of_its_ron() {
    #[derive(Serialize)]
    enum Shape {
        Bare,
        One(f32),
        Two(i8, Option<u64>),
        Named {
            map: BTreeMap<String, ()>,
            wrapped: Wrapped,
        },
    }
    #[derive(Serialize)]
    struct Wrapped(Option<f64>);
    let value = [
        Shape::Bare,
        Shape::One(0.1),
        Shape::Two(-3, None),
        Shape::Named {
            map: BTreeMap::from([("a\"".to_owned(), ())]),
            wrapped: Wrapped(Some(1e300)),
        },
    ];
    let through_text = parse(&ron::to_string(&value[..]).unwrap()).unwrap();
    let direct = Node::of(&value[..]).unwrap();
    assert_eq!(direct.to_string(), through_text.to_string());
}

#[test]
fn a_change_leaves_a_clone_alone() {
    let before = parse("(a: (b: 1, c: 2))").unwrap();
    let mut after = before.clone();
    after.merge(&parse("(a: (c: 3))").unwrap());
    assert_eq!(
        format!("{before} {after}"),
        "(a: (b: 1, c: 2)) (a: (b: 1, c: 3))"
    );
}

#[test]
fn an_offset_in_a_string_has_its_own_line_and_column() {
    let cases = [
        ("(a: \"x\n  y ?\")", "t:2:5"),
        ("(a: Expr(\"é\\t\\u{e9}\\x41?\"))", "t:1:24"),
        ("(a: r#\"\\n\"\n?\"#)", "t:2:1"),
        ("(a: \"x\\\n   ?\")", "t:2:4"),
    ];
    for (text, place) in cases {
        let tree = parse(text).unwrap();
        let decoded: String = tree.at("a.0").or(tree.at("a")).unwrap().read().unwrap();
        let invalid = Invalid::new("a", "wrong").at_offset(decoded.find('?').unwrap());
        let message = tree.locate(&invalid.raise()).to_string();
        assert!(message.contains(&format!("{place}\n")), "{message}");
    }
}
