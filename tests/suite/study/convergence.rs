//! Errors and orders, against the paper, an independent program and exact solutions.

use crate::support::*;
use pdrlm::{Convergence, PDrlm1, PDrlm2, PDrlm2g, SCHEMES, Scheme, Settings};
use std::process::Command;

#[test]
fn the_paper_program_reproduces_table_1() {
    let paper = table(include_str!("../../../experiments/reference/table1.csv"));
    for preconditioner in ["auto", "jacobi"] {
        let out = tempfile::tempdir().unwrap();
        let mut command = Command::new(env!("CARGO_BIN_EXE_paper"));
        let outcome = Outcome::of(
            command.args(["table1", "--preconditioner", preconditioner, "--out"]).arg(out.path()),
        )
        .expect(0, &[]);
        assert!(
            outcome.stdout.contains("time-summed")
                && out.path().join("table1.png").exists()
                && out.path().join("table1.tex").exists()
        );
        let text = std::fs::read_to_string(out.path().join("table1.csv")).unwrap();
        assert!(text.starts_with("steps,e_u,e_q,e_p,") && table(&text).len() == 4);
        for (ours, theirs) in table(&text).iter().zip(&paper) {
            (0..4).for_each(|k| assert_near(ours[k].parse().unwrap(), theirs[k].parse().unwrap(), 0.005));
            assert!(ours[ours.len() - 1].parse::<f64>().unwrap() < 0.001, "the degree matters");
        }
    }
}

fn matches_the_independent_program(flow: &str) {
    let study = example(flow, "mesh.elements=[6,6]").convergence().unwrap();
    let rows: Vec<_> = table(include_str!("../../fixtures/scheme_errors.csv"))
        .into_iter()
        .filter(|row| row[0] == flow)
        .collect();
    assert_eq!(rows.len(), 12);
    for row in rows {
        let scheme = *SCHEMES.iter().find(|scheme| scheme.name() == row[1]).unwrap();
        let errors = study.in_time(scheme, &[row[2].parse::<f64>().unwrap().recip()]).unwrap().runs[0].1;
        for (k, ours) in errors.values().into_iter().flatten().enumerate() {
            let theirs: f64 = row[3 + k].parse().unwrap();
            let allowed = if k == 1 && theirs < 1e-7 { 1e-9 } else { 0.01 * theirs };
            assert!((ours - theirs).abs() <= allowed, "{row:?}: {errors:?}");
        }
    }
}

#[test]
fn the_lattice_vortex_matches_the_independent_program() {
    matches_the_independent_program("lattice");
}

#[test]
fn the_forced_flow_matches_the_independent_program() {
    matches_the_independent_program("forced");
}

#[test]
fn the_through_flow_matches_the_independent_program() {
    matches_the_independent_program("through");
}

#[test]
fn the_second_order_schemes_are_of_second_order_in_2d_and_3d() {
    for flow in ["through", "beltrami"] {
        let study = example(flow, "mesh.degree=9").convergence().unwrap();
        for scheme in [&PDrlm2 as &dyn Scheme, &PDrlm2g] {
            let table = study.in_time(scheme, &[1.0 / 128.0, 1.0 / 256.0]).unwrap();
            assert!(table.rates(1)[0].unwrap() >= 1.9, "{flow}, {}\n{table}", scheme.name());
        }
    }
}

#[test]
fn kovasznay_flow_converges_exponentially_on_straight_and_curved_meshes() {
    let case = example("kovasznay", "");
    let mut settings = Settings::new(4, 0.002, 1.0);
    settings.tolerance = 1e-12;
    for mesh in [case.mesh().clone(), case.mesh().clone().mapped(bend)] {
        let table = Convergence::new(&mesh, case.flow(), case.exact(), settings, 1.0)
            .in_degree(PDrlm1, &[5, 8, 11, 14])
            .unwrap();
        assert!((1..3).all(|run| table.rates(run)[0].unwrap() > 1.5), "{table}");
        assert!(table.runs[3].1.velocity_l2 < 1e-9 && table.runs[3].1.multiplier < 1e-8, "{table}");
    }
}
