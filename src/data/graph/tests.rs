use ron::extensions::Extensions;

use super::*;

fn options(text: &str) -> GraphOptions {
    let parser = ron::Options::default().with_default_extension(Extensions::IMPLICIT_SOME);
    parser.from_str(&format!("({text})")).unwrap()
}

fn graph(file: impl Into<Vec<u8>>, settings: &str) -> Result<Graph> {
    parse(
        Input::of_bytes(file.into(), Path::new("g"))?,
        &options(settings),
    )
}

/// Each edge as `source>target:weight`, with `@delay` if it has one.
fn spelled(file: impl Into<Vec<u8>>, settings: &str) -> String {
    let graph = match graph(file, settings) {
        Ok(graph) => graph,
        Err(error) => return error.to_string(),
    };
    let edges = graph.edges.iter().map(|edge| {
        let name = |node: u32| &graph.nodes[node as usize];
        let delay = edge.delay.map_or(String::new(), |ms| format!("@{ms}"));
        format!(
            "{}>{}:{}{delay}",
            name(edge.source),
            name(edge.target),
            edge.weight
        )
    });
    edges.collect::<Vec<_>>().join(" ")
}

fn graphml(direction: &str, edges: &str) -> String {
    format!(
        r#"<?xml version="1.0"?>
<graphml xmlns="http://graphml.graphdrawing.org/xmlns">
<key id="w" for="edge" attr.name="weight"><default>1</default></key>
<key id="n" for="node" attr.name="cell"/><graph edgedefault="{direction}">
<node id="A"><data key="n">AVA</data></node><node id="B"><data key="n">AVB</data></node>
{edges}</graph></graphml>"#
    )
}

const A_TO_B: &str = r#"<edge source="A" target="B"><data key="w">2.5</data></edge>"#;
const B_TO_A: &str = r#"<edge source="B" target="A"/>"#;

#[test]
fn every_form_of_one_graph_gives_its_edges() {
    let both = graphml("directed", &[A_TO_B, B_TO_A].concat());
    let cases = [
        ("Source,Target,Weight\nA , B ,2.5\nB,A,1", ""),
        ("A B 2.5\nB A 1", ""),
        ("# my graph here\nA B 2.5\nB A 1", ""),
        ("Wiring\nsyn_count;post;pre\n2,5;B;A\n1;A;B", ""),
        (",i,j,w\n0,A,B,2.5\n1,B,A,1", ""),
        (
            "x,y,z\nB,A,2.5\nA,B,1",
            r#"source: "y", target: "1", weight: "Z""#,
        ),
        (
            "pre,post,w,k\nC,A,9,gap\nA,B,2.5,chem\nB,A,1,Chem",
            r#"keep: {"K": "chem"}"#,
        ),
        (",A,B\nA,0,2.5\nB,1,0", ""),
        (",,a,b\n,A,0,2.5\n,B,1,0", ""),
        ("Title\npre/post;B;A\nA;2,5;\nB;;1", ""),
        ("\"A\" \"B\"\n\"A\" 0 2.5\n\"B\" 1 0", ""),
        ("post,B,A\nB,0,2.5\nA,1,0", "layout: TargetRows"),
        ("A,B\n0,2.5\n1,0", "layout: SourceRows"),
        (&both, ""),
    ];
    for (file, settings) in cases {
        assert_eq!(spelled(file, settings), "A>B:2.5 B>A:1", "{file}");
    }
}

#[test]
fn names_numbers_delays_and_directions() {
    let one_way = graphml("undirected", A_TO_B);
    let cases = [
        ("A,B\nB,C", "", "A>B:1 B>C:1"),
        ("from,to\nA,B", "", "A>B:1"),
        ("A,B\nC,D", "header: false", "A>B:1 C>D:1"),
        ("1,2\n2,30", "", "1>2:1 2>30:1"),
        ("1,2.0\n2,1.0", "", "1>2:1 2>1:1"),
        ("1 2 {}\n2 1 {}", "unweighted: true", "1>2:1 2>1:1"),
        ("pre,post,Delay (ms)\nA,B,1.5", "", "A>B:1@1.5"),
        ("A B 2\nB B 3", "directed: false", "A>B:2 B>B:3 B>A:2"),
        (",7,5\n7,0,2\n5,3,0", "", "7>5:2 5>7:3"),
        (",0,1\n0,0,2\n1,3,0", "", "0>1:2 1>0:3"),
        (",A,B,C\nA,,2,4\nB,,,", "", "A>B:2 A>C:4"),
        ("0 2\n3 0", "layout: SourceRows", "0>1:2 1>0:3"),
        (&one_way, r#"name: "cell""#, "AVA>AVB:2.5 AVB>AVA:2.5"),
        (&one_way, "directed: true", "A>B:2.5"),
    ];
    for (file, settings, expected) in cases {
        assert_eq!(spelled(file, settings), expected, "{file}");
    }
}

#[test]
fn a_matrix_keeps_its_direction_and_loses_its_summaries() {
    for file in [
        "# rows: pre, columns: post\n,A,B,C\nA,0,1,2\nB,3,0,4\nC,5,6,0",
        "from/to,A,B,C\nA,0,1,2\nB,3,0,4\nC,5,6,0",
        ",,Post,,\n,,A,B,C\nPre,A,0,1,2\n,B,3,0,4\n,C,5,6,0",
        ",A,B,C,out-degree\nA,0,1,2,2\nB,3,0,4,2\nC,5,6,0,2\nin-degree,2,2,2,",
        ",A,B,C,Total output\nA,0,1,2,3\nB,3,0,4,7\nC,5,6,0,11",
        ",A,B,C,Gesamt\nA,0,1,2,3\nB,3,0,4,7\nC,5,6,0,11\nGesamt,8,7,6,21",
        ",A,B,C,sent\nA,0,1,2,3\nB,3,0,4,7\nC,5,6,0,11\ngot,8,7,6,",
    ] {
        let expected = "A>B:1 A>C:2 B>A:3 B>C:4 C>A:5 C>B:6";
        assert_eq!(spelled(file, ""), expected, "{file}");
    }
    // This node's row is a sum only by chance.
    let chance = ",A,B,C\nA,0,1,0\nB,1,0,0\nC,1,1,0";
    assert_eq!(spelled(chance, ""), "A>B:1 B>A:1 C>A:1 C>B:1");
}

#[test]
fn what_could_surprise_is_noted() {
    let misdeclared = graphml("undirected", &[A_TO_B, B_TO_A].concat());
    assert_eq!(spelled(&*misdeclared, ""), "A>B:2.5 B>A:1");
    let cases = [
        (&*misdeclared, "declared undirected"),
        ("pre,post,nbr\nA,B,3", "every weight is 1"),
        ("pre,post,w,axon delay\nA,B,3,0.1", "`delay` (in ms)"),
        ("pre,post\nAVA,ava", "only in case"),
    ];
    for (file, note) in cases {
        assert!(graph(file, "").unwrap().notes[0].contains(note), "{file}");
    }
}

#[test]
fn mistakes_and_ambiguities_name_their_cause() {
    let stray = graphml("directed", r#"<edge source="A" target="Z"/>"#);
    let deep = "<a>".repeat(100_000);
    let cases = [
        (
            "pre,post,k\nA,B,gap\nB,A,chem",
            r#"keep: {"k": "x"}"#,
            "allowed: chem, gap",
        ),
        ("A,B\nC,D", "", "a header or an edge"),
        ("x,y,w\nA,B,1", "", "(x, y, w)"),
        ("0 1 0\n0 0 1\n1 0 0", "", "an edge list or a matrix"),
        ("post,A,B\nA,0,1\nB,1,0", "", "TargetRows"),
        ("to/from,A,B\nA,0,1\nB,1,0", "", "`to/from` suggests"),
        (
            "# rows are postsynaptic\n,A,B\nA,0,1\nB,1,0",
            "",
            "TargetRows",
        ),
        (
            "Presynaptic cells in columns,,\n,A,B\nA,0,1\nB,1,0",
            "",
            "TargetRows",
        ),
        (",,Pre,\n,,A,B\n,A,0,1\n,B,1,0", "", "`Pre` suggests"),
        (",,A,B\nPost,A,0,1\n,B,1,0", "", "`Post` suggests"),
        (
            "pre,post,w\nA,B,1\nB,C,2\nGrand Total,All,3",
            "",
            "g:4: a row of totals",
        ),
        (
            "pre,post,d (0.1 ms)\nA,B,1",
            r#"delay: "3""#,
            "a multiple of a unit",
        ),
        ("nodedef>name\na\nb", "", "this is GDF"),
        ("c roads\np sp 2 1\na 1 2 5", "", "DIMACS"),
        (",A,B\nA,0,1\nA,1,0", "", "two rows have the label `A`"),
        (",A,B\nA,0,0\nB,0,0", "", "no edges"),
        (
            ",A,B\nA,0,1\nB,1,0",
            r#"weight: "A""#,
            "`weight` has no meaning",
        ),
        ("pre,post\nA,B\n,C", "", "g:3: column 1 (`pre`)"),
        ("pre,post,delay\nA,B,-1", "", "negative"),
        ("pre,post\nA,B", r#"source: "post""#, "two roles"),
        ("A B\nB A", "directed: false", "would double"),
        ("A B\nB A", r#"sheet: "x""#, "not an xlsx"),
        (&stray, "", "g:6: the target `Z`"),
        (&stray, r#"weight: "size""#, "allowed: weight"),
        (&deep, "", "nested"),
    ];
    for (file, settings, expected) in cases {
        let message = graph(file, settings).expect_err(file).to_string();
        assert!(message.contains(expected), "{file}: {message}");
    }
}

#[test]
#[cfg(feature = "xlsx")]
fn a_workbook_loads_by_sheet() {
    let workbook = include_bytes!("workbook.xlsx");
    assert!(spelled(workbook, "").contains("(Edges, Matrix)"));
    for sheet in ["edges", "Matrix", "2"] {
        let edges = spelled(workbook, &format!("sheet: {sheet:?}"));
        assert_eq!(edges, "A>B:2.5 B>A:1", "{sheet}");
    }
}

#[test]
#[ignore = "needs shared data"]
fn public_connectomes_have_their_published_sizes() {
    let (cook, varshney) = (
        "worm/herm_full_edgelist.csv",
        "worm/c.elegans.herm_pharynx_1.graphml",
    );
    let cases = [
        (cook, r#"keep: {"Type": "chemical"}"#, 419, 4_681),
        (varshney, r#"keep: {"synapse_type": "C"}"#, 279, 2_194),
        (varshney, r#"keep: {"synapse_type": "E"}"#, 279, 1_031),
        (varshney, r#"name: "cell_name""#, 279, 2_194 + 1_031),
        ("larva/G_edgelist.txt", "", 3_554, 119_010),
    ];
    for (file, settings, nodes, edges) in cases {
        let graph = read(&crate::data::shared_data(file), &options(settings)).unwrap();
        assert_eq!((graph.nodes.len(), graph.edges.len()), (nodes, edges));
    }
}
