//! `altimeter.toml` as firmware: no standard library, no allocator, and a function for C to call.
#![no_std]

use kalmanac::form::Ud;
use kalmanac::nalgebra::{self, U1, U2, matrix, vector};
use kalmanac::{Filter, Linear, Result};

/// The form and the precision that `kalmanac compare` recommends for this model.
type Altimeter = Filter<Ud<f32, U2, U1>>;

fn power_on() -> Result<Altimeter> {
    Filter::new(&Linear {
        f: matrix![1.0, 0.125; 0.0, 0.875],
        q: matrix![1e-4, 0.0; 0.0, 0.01],
        h: matrix![1.0, 0.0],
        r: matrix![0.01],
        x0: vector![0.0, 0.0],
        p0: matrix![1e6, 0.0; 0.0, 100.0],
    })
}

fn fly(read: extern "C" fn(&mut f32) -> bool, report: extern "C" fn(f32, f32)) -> Result<()> {
    let (mut altimeter, mut reading) = (power_on()?, 0.0);
    while read(&mut reading) {
        // A NaN is a reading that was missed.
        altimeter.step(&[reading])?;
        report(altimeter.mean()[0], altimeter.mean()[1]);
    }
    Ok(())
}

/// Reports the height and the climb after each reading. Returns false if the filter had to stop.
#[unsafe(no_mangle)]
pub extern "C" fn altimeter_run(
    read: extern "C" fn(&mut f32) -> bool,
    report: extern "C" fn(f32, f32),
) -> bool {
    fly(read, report).is_ok()
}

/// A board's watchdog would reset it from here.
#[panic_handler]
fn halt(_: &core::panic::PanicInfo) -> ! {
    loop {
        core::hint::spin_loop();
    }
}
