//! Runs a test in a process of its own, where it can count threads and memory, or crash.

use std::process::Command;
use std::{env, fs, thread};

use velvet_testhost::bundle;
use velvet_testhost::suite::Product;

const IS_CHILD: &str = "VELVET_TEST_IS_ALONE";

/// Runs the calling test again in a child process, where this calls `test` and gives `None`. The
/// parent gets whether the child passed, and all that it printed.
pub fn outcome(product: Product, test: impl FnOnce()) -> Option<(bool, String)> {
    if env::var_os(IS_CHILD).is_some() {
        test();
        return None;
    }
    let bundles = bundle::checked(product.library).unwrap_or_else(|error| panic!("{error:#}"));
    // Wine's desktop, which a child's first window starts, would inherit a pipe and never close it.
    let log = tempfile::NamedTempFile::new().unwrap();
    let status = Command::new(env::current_exe().unwrap())
        .args([thread::current().name().unwrap(), "--exact", "--nocapture"])
        .arg("--include-ignored")
        .env(IS_CHILD, "1")
        .env(bundle::PREBUILT, bundles)
        .stdout(log.as_file().try_clone().unwrap())
        .stderr(log.as_file().try_clone().unwrap())
        .status()
        .unwrap();
    let printed = String::from_utf8_lossy(&fs::read(log).unwrap()).into_owned();
    assert!(printed.contains("running 1 test"), "{printed}");
    Some((status.success(), format!("{status}\n{printed}")))
}

/// Fails if `test` fails, or crashes, in a process of its own.
pub fn alone(product: Product, test: impl FnOnce()) {
    if let Some((passed, printed)) = outcome(product, test) {
        assert!(passed, "{printed}");
    }
}
