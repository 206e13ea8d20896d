//! Windows that are hidden, lost, impossible to open, or opened again and again.

use super::*;

/// The processor time that this process has spent on drawing.
fn drawing_ns() -> u64 {
    let threads = fs::read_dir("/proc/self/task").unwrap().flatten();
    let time = |thread: fs::DirEntry| {
        let read = |name| fs::read_to_string(thread.path().join(name)).ok();
        read("comm").filter(|name| name.starts_with("llvmpipe"))?;
        read("schedstat")?.split(' ').next()?.parse::<u64>().ok()
    };
    threads.filter_map(time).sum()
}

window_test!(fn a_hidden_or_minimised_editor_stops_drawing([ENDLESS_FX]) |desktop, plugin, _| {
    while_playing(desktop, plugin, |editor| {
        let frame = editor.frame;
        for (command, draws) in [("windowunmap", false), ("windowmap", true), ("windowunmap", false)] {
            editor.act(&[&format!("{command} {frame}")])?;
            editor.wait_for(command, |editor| {
                let before = drawing_ns();
                editor.wait(Duration::from_secs(1)).is_ok() && (drawing_ns() > before) == draws
            })?;
        }
        // A desktop that shows previews leaves a minimised window mapped, and only marks it.
        editor.act(&[&format!("windowmap {frame}")])?;
        for (state, is_drawn) in [("_NET_WM_STATE_HIDDEN", false), ("_NET_WM_STATE_ABOVE", true)] {
            let set = format!("-id {frame} -f _NET_WM_STATE 32a -set _NET_WM_STATE {state}");
            workspace::output_of(Command::new("xprop").args(set.split(' ')))?;
            editor.wait_for(state, |editor| editor.picture().is_ok_and(|now| now.is_drawn() == is_drawn))?;
        }
        Ok(())
    })
    .map(drop)
});

window_test!(fn with_no_opengl_the_window_says_so_and_the_sound_goes_on([ROOM]) |desktop, plugin, _| {
    #[allow(unsafe_code)]
    // SAFETY: no other thread reads the environment until an editor opens.
    unsafe { env::set_var("LIBGL_DRIVERS_PATH", "/nowhere") };
    let mut editor = desktop.attach(plugin)?;
    editor.wait_for("black words on white", |editor| {
        let line = |now: &desktop::Picture, colour| (0..300).any(|x| now.colour_at([x, 21]) == colour);
        editor.picture().is_ok_and(|now| line(&now, [0; 3]) && line(&now, [255; 3]))
    })?;
    assert!(rms(editor.plugin.render(&Score::seconds(0.1).input(&[vec![0.5; 4_800]])).channel(0)) > 0.01);
    Ok(())
});

window_test!(fn a_lost_window_spares_the_host([ROOM]) |desktop, plugin, _| {
    while_playing(desktop, plugin, |editor| {
        editor.act(&[&format!("windowclose {}", editor.frame)])?;
        editor.wait(Duration::from_secs(1))
    })?;
    desktop.open(plugin).map(drop)
});

/// `open_once` opens and closes the editor: 200 times for Endless, and 50 for the others.
pub fn assert_openings_leave_nothing(
    product: Product,
    mut open_once: impl FnMut() -> Result<()>,
) -> Result<()> {
    /// The allocator and the graphics driver settle during these.
    const WARM_UP: usize = 20;
    /// Under two pictures of the window.
    const MOST_GROWTH_BYTES: usize = 4 << 20;
    let openings = if product == ENDLESS { 200 } else { 50 };
    let mut counts = Vec::new();
    for _ in 0..openings {
        open_once()?;
        let [threads, descriptors] =
            ["task", "fd"].map(|list| fs::read_dir(format!("/proc/self/{list}")).unwrap().count());
        counts.push([
            threads,
            descriptors,
            memory_stats::memory_stats().unwrap().physical_mem,
        ]);
    }
    // A thread that has ended can stay listed for a moment, but not five times running.
    let least = |from: usize| {
        [0, 1, 2].map(|kind| {
            counts[from..][..5]
                .iter()
                .map(|count| count[kind])
                .min()
                .unwrap()
        })
    };
    let (early, late) = (least(WARM_UP), least(openings - 5));
    println!(
        "{}: threads, descriptors and bytes are {early:?} after {WARM_UP} openings, and {late:?} after {openings}",
        product.name
    );
    assert!(
        late[..2] == early[..2] && late[2] < early[2] + MOST_GROWTH_BYTES,
        "{counts:?}"
    );
    Ok(())
}

window_test!(fn openings_leave_no_thread_descriptor_or_memory_behind(PRODUCTS) |desktop, plugin, product| {
    let score = Score::seconds(0.1).input(&[signal::hits(2, DEFAULT_RATE_HZ, 0.05)]);
    assert_openings_leave_nothing(product, || {
        desktop.open(plugin)?.plugin.render(&score);
        Ok(())
    })
});
