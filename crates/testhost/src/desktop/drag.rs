//! A file manager's side of a drag and drop, in the XDND protocol.

use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use anyhow::{Result, ensure};
use x11rb::CURRENT_TIME;
use x11rb::connection::Connection;
use x11rb::protocol::Event;
use x11rb::protocol::xproto::{
    ClientMessageEvent, ConnectionExt, EventMask, PropMode, SELECTION_NOTIFY_EVENT,
    SelectionNotifyEvent, Window,
};
use x11rb::wrapper::ConnectionExt as _;

const VERSION: u32 = 5;
const PATIENCE: Duration = Duration::from_secs(30);

x11rb::atom_manager! {
    Atoms: AtomsCookie {
        XdndSelection, XdndEnter, XdndPosition, XdndStatus, XdndDrop, XdndFinished, XdndActionCopy,
        UriList: b"text/uri-list",
    }
}

/// Drags `paths` from `source` and drops them on `target`, at a place on the screen.
pub(super) fn drop_files(
    connection: &impl Connection,
    source: Window,
    target: Window,
    [x, y]: [i16; 2],
    paths: &[PathBuf],
) -> Result<()> {
    let atoms = Atoms::new(connection)?.reply()?;
    let tell = |kind, [a, b, c, d]: [u32; 4]| -> Result<()> {
        let message = ClientMessageEvent::new(32, target, kind, [source, a, b, c, d]);
        Ok(connection
            .send_event(false, target, EventMask::NO_EVENT, message)?
            .check()?)
    };
    connection.set_selection_owner(source, atoms.XdndSelection, CURRENT_TIME)?;
    tell(atoms.XdndEnter, [VERSION << 24, atoms.UriList, 0, 0])?;
    tell(
        atoms.XdndPosition,
        [
            0,
            (x as u32) << 16 | y as u32,
            CURRENT_TIME,
            atoms.XdndActionCopy,
        ],
    )?;

    let started = Instant::now();
    loop {
        ensure!(
            started.elapsed() < PATIENCE,
            "the window did not take the drop"
        );
        match connection.poll_for_event()? {
            Some(Event::SelectionRequest(asked)) => {
                let list: String = paths.iter().map(|path| uri(path) + "\r\n").collect();
                connection.change_property8(
                    PropMode::REPLACE,
                    asked.requestor,
                    asked.property,
                    asked.target,
                    list.as_bytes(),
                )?;
                let answer = SelectionNotifyEvent {
                    response_type: SELECTION_NOTIFY_EVENT,
                    sequence: 0,
                    time: asked.time,
                    requestor: asked.requestor,
                    selection: asked.selection,
                    target: asked.target,
                    property: asked.property,
                };
                connection
                    .send_event(false, asked.requestor, EventMask::NO_EVENT, answer)?
                    .check()?;
            }
            Some(Event::ClientMessage(message)) if message.type_ == atoms.XdndStatus => {
                tell(atoms.XdndDrop, [0, CURRENT_TIME, 0, 0])?
            }
            Some(Event::ClientMessage(message)) if message.type_ == atoms.XdndFinished => {
                return Ok(());
            }
            _ => std::thread::sleep(Duration::from_millis(2)),
        }
    }
}

fn uri(path: &Path) -> String {
    let escaped = |&byte: &u8| match byte.is_ascii_alphanumeric() || byte == b'/' {
        true => char::from(byte).to_string(),
        false => format!("%{byte:02X}"),
    };
    let bytes = path.as_os_str().as_encoded_bytes().iter();
    format!("file://{}", bytes.map(escaped).collect::<String>())
}
