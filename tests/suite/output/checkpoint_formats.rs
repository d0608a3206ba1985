//! Every version of the checkpoint format opens whole, and no header can mislead the reader.

use crate::simulation::observers::Sum;
use crate::support::*;
use pdrlm::{Case, Simulation};
use serde_json::{Value, json};

fn stored_flow() -> Simulation {
    Case::read(fixture("format-1.toml"), &[""; 0]).unwrap().simulation().unwrap()
}

#[test]
fn the_first_formats_still_open() {
    let mut restarted = stored_flow();
    assert!(restarted.restart(fixture("format-1.bin")).unwrap().is_empty());
    let (restarted, unbroken) = (advance(restarted, 3), advance(stored_flow(), 6));
    assert_eq!(restarted.steps(), 6);
    assert_near(restarted.kinetic_energy(), unbroken.kinetic_energy(), 1e-9);
    assert_near(restarted.multiplier(), unbroken.multiplier(), 1e-9);
}

/// The numbers of each of the four elements, without the checksums.
fn blocks(checkpoint: &[u8]) -> Vec<&[[u8; 8]]> {
    let body = &checkpoint[20 + u32::from_le_bytes(checkpoint[12..16].try_into().unwrap()) as usize..];
    body.chunks(body.len() / 4).map(|block| block.as_chunks().0).collect()
}

#[test]
fn format_1_loses_no_number_on_its_way_to_format_2() {
    let sandbox = Sandbox::with_fixtures("format-1.toml", "format-1.bin");
    sandbox.ok("run case.toml --restart format-1.bin --out again");
    let (old, new) = (sandbox.bytes("format-1.bin"), sandbox.bytes("again/checkpoint.bin"));
    assert_eq!((old[8], new[8]), (1, 2));
    // Format 2 adds the 9 values of φ, after the landmarks, three velocities and two pressures.
    let before = 27 + 3 * 2 * 25 + 2 * 9;
    for (old, new) in blocks(&old).into_iter().zip(blocks(&new)) {
        assert!(old == [&new[..before], &new[before + 9..]].concat());
    }
    let (old, new) = (sandbox.header("format-1.bin"), sandbox.header("again/checkpoint.bin"));
    assert!(
        new["multiplier"] == old["multiplier"]
            && new["times"] == json!([3.0 / 64.0, 2.0 / 64.0])
            && new["last_order"] == 2
    );
    assert_eq!(new["observers"]["errors"]["pressure_error_sum"], old["pressure_error_sum"]);
}

#[test]
fn format_2_still_opens_with_an_observers_state() {
    let (mut restarted, mut unbroken) = (stored_flow(), stored_flow());
    assert!(restarted.restart(fixture("format-2.bin")).unwrap().is_empty());
    let [found, expected] = [&mut restarted, &mut unbroken].map(|simulation| {
        let mut sum = Sum::default();
        simulation.run(6.0 / 64.0, &mut [&mut sum]).unwrap();
        sum
    });
    assert!(found.count == 3 && (found.velocity - expected.velocity).iter().all(|error| error.abs() < 1e-9));
    assert_near(restarted.multiplier(), unbroken.multiplier(), 1e-9);
}

/// Its release took the nodes of the curved edges as equally spaced, and had the Gauss rule for the divergence.
#[test]
fn a_checkpoint_from_before_the_flux_form_is_resampled_and_projected() {
    let case = Case::read(fixture("format-2-curved.toml"), &["time.theta=236.1"]).unwrap();
    let (mut restarted, exact) = (case.simulation().unwrap(), case.exact().unwrap());
    let notes = restarted.restart(fixture("format-2-curved.bin")).unwrap();
    assert!(notes.len() == 1 && notes[0].contains("projected") && restarted.steps() == 3, "{notes:?}");
    let operators = restarted.operators();
    for level in [restarted.velocity(), restarted.previous_velocity()] {
        let divergence = operators.divergence(level);
        assert!(operators.pressure_inner(&divergence, &divergence).sqrt() < 1e-5);
    }
    // These are the errors of the stored state on the stored mesh.
    assert!(restarted.velocity_error(exact) < 3.2e-4 && error_of(&restarted, "T") < 1.9e-4);
    let (restarted, unbroken) = (advance(restarted, 100), advance(case.simulation().unwrap(), 103));
    assert_near(restarted.kinetic_energy(), unbroken.kinetic_energy(), 1e-4);
}

/// The pointer to each value in a header, and to each list and table.
fn pointers(value: &Value, path: String) -> Vec<String> {
    let children: Vec<(String, &Value)> = match value {
        Value::Array(items) => items.iter().enumerate().map(|(k, item)| (k.to_string(), item)).collect(),
        Value::Object(entries) => entries.iter().map(|(key, item)| (key.clone(), item)).collect(),
        _ => Vec::new(),
    };
    children
        .into_iter()
        .flat_map(|(key, item)| pointers(item, format!("{path}/{key}")))
        .chain([path.clone()])
        .collect()
}

#[test]
fn no_header_with_a_right_checksum_causes_a_panic() {
    let values = json!([0, 1, 3, -1, 1e308, u64::MAX, "pressure", "velocity/guess", [], [1], null]);
    for (name, overrides) in
        [("format-1.bin", &[][..]), ("format-2.bin", &[]), ("format-2.bin", &["time.step=auto"])]
    {
        let sandbox = Sandbox::with_fixtures("format-1.toml", name);
        let mut simulation = Case::read(fixture("format-1.toml"), overrides).unwrap().simulation().unwrap();
        if !overrides.is_empty() {
            simulation = advance(simulation, 20);
            simulation.save(sandbox.path(name)).unwrap();
        }
        let (good, header, mut refused) = (sandbox.bytes(name), sandbox.header(name), 0);
        let body = &good[20 + u32::from_le_bytes(good[12..16].try_into().unwrap()) as usize..];
        for (pointer, value) in pointers(&header, String::new())
            .iter()
            .flat_map(|pointer| values.as_array().unwrap().iter().map(move |value| (pointer, value)))
        {
            let mut changed = header.clone();
            *changed.pointer_mut(pointer).unwrap() = value.clone();
            let text = changed.to_string().into_bytes();
            let numbers = [text.len() as u32, crc32fast::hash(&text)].map(u32::to_le_bytes);
            sandbox.write("changed.bin", [&good[..12], numbers.as_flattened(), &text, body].concat());
            match simulation.restart(sandbox.path("changed.bin")) {
                Ok(_) => assert!(simulation.step().is_err() || simulation.kinetic_energy().is_finite()),
                Err(error) => {
                    assert_eq!(error.exit_status(), 2, "{pointer} = {value}");
                    refused += 1;
                }
            }
        }
        assert!(refused > 100, "{refused}");
    }
}

/// The step controller's numbers may be stored under other names, but none may be lost or rounded.
#[test]
fn the_state_of_a_released_step_controller_is_written_back_whole() {
    let numbers = |value: &Value| -> Vec<f64> {
        pointers(value, String::new()).iter().filter_map(|pointer| value.pointer(pointer)?.as_f64()).collect()
    };
    for (case, suffix) in [("buoyant", ""), ("two-fluids", ""), ("magnetic", ""), ("magnetic", "-jump")] {
        let name = format!("format-2-{case}{suffix}.bin");
        let sandbox = Sandbox::with_fixtures(&format!("format-2-{case}.toml"), &name);
        let mut simulation =
            Case::read(sandbox.path("case.toml"), &["time.end=100"]).unwrap().simulation().unwrap();
        assert!(simulation.restart(sandbox.path(&name)).unwrap().is_empty());
        simulation.save(sandbox.path("again.bin")).unwrap();
        let (stored, written) =
            (numbers(&sandbox.header(&name)["controller"]), numbers(&sandbox.header("again.bin")));
        assert!(stored.len() >= 18, "{name}: {stored:?}");
        for number in stored {
            assert!(number == 0.0 || written.contains(&number), "{name}: {number:e} is lost");
        }
    }
}
