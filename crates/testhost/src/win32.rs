//! A host's window and message loop on Windows. Input is posted to the editor, as the system does.

#![allow(unsafe_code)]

use std::cell::RefCell;
use std::time::{Duration, Instant};
use std::{mem, process, ptr, thread};

use anyhow::{Result, ensure};
use windows_sys::Win32::Foundation::{HWND, LPARAM, LRESULT, WPARAM};
use windows_sys::Win32::Graphics::Gdi::{RDW_INVALIDATE, RDW_UPDATENOW, RedrawWindow};
use windows_sys::Win32::System::LibraryLoader::GetModuleHandleW;
use windows_sys::Win32::UI::Input::KeyboardAndMouse::{MAPVK_VK_TO_VSC, MapVirtualKeyW};
use windows_sys::Win32::UI::WindowsAndMessaging::*;
use windows_sys::core::w;

use crate::desktop::Guest;

/// How long anything may take, on a busy machine that draws in software.
const PATIENCE: Duration = Duration::from_secs(60);
/// Between the steps of a click, so that the editor sees them in different frames.
const STEP: Duration = Duration::from_millis(300);

thread_local! {
    static HOST_KEYS: RefCell<Vec<u16>> = const { RefCell::new(Vec::new()) };
}

/// An open editor. Dropping it closes it.
pub struct Editor<'a, P: Guest> {
    /// Whose it is.
    pub plugin: &'a mut P,
    /// In pixels.
    pub size: [u32; 2],
    frame: HWND,
}

impl<'a, P: Guest> Editor<'a, P> {
    /// Opens the plugin's editor in a new window, and lets it draw.
    pub fn open(plugin: &'a mut P) -> Result<Self> {
        let (size, name) = (plugin.first_size()?, w!("Velvet test host"));
        let [width, height] = size.map(|side| side as i32);
        let class = WNDCLASSW {
            lpfnWndProc: Some(note_keys),
            lpszClassName: name,
            ..Default::default()
        };
        let (style, none) = (WS_POPUP | WS_VISIBLE, ptr::null_mut());
        // SAFETY: the name is static and ends in a zero. Registering it again fails harmlessly.
        let frame = unsafe {
            // The real pointer's moves would mix with the posted ones.
            SetCursorPos(width + 1, height + 1);
            RegisterClassW(&class);
            CreateWindowExW(
                0, name, name, style, 0, 0, width, height, none, none, none, none,
            )
        };
        // Only 32 bits of a window's handle count.
        plugin.attach(frame as usize as u32)?;
        let mut editor = Self {
            plugin,
            size,
            frame,
        };
        ensure!(!editor.inner().is_null(), "the editor has no window");
        editor.step();
        Ok(editor)
    }

    /// Serves the editor until `has_happened`, and names `what` if it never does.
    pub fn wait_for(
        &mut self,
        what: &str,
        mut has_happened: impl FnMut(&mut Self) -> bool,
    ) -> Result<()> {
        wait_for(what, || {
            self.plugin.serve();
            has_happened(self)
        })
    }

    /// Clicks at a pixel.
    pub fn click(&mut self, place: [u32; 2]) {
        self.click_with([WM_LBUTTONDOWN, WM_LBUTTONUP], place);
    }

    /// The same with the right button.
    pub fn right_click(&mut self, place: [u32; 2]) {
        self.click_with([WM_RBUTTONDOWN, WM_RBUTTONUP], place);
    }

    fn click_with(&mut self, button: [u32; 2], [x, y]: [u32; 2]) {
        // With a slow frame between them, a press and a release would be too long for a click.
        for messages in [&[WM_MOUSEMOVE][..], &button] {
            for &message in messages {
                post(self.inner(), message, 0, (y << 16 | x) as LPARAM);
            }
            self.step();
        }
    }

    /// Drags from one pixel to another.
    pub fn drag(&mut self, from: [u32; 2], to: [u32; 2]) {
        let messages = [WM_MOUSEMOVE, WM_LBUTTONDOWN, WM_MOUSEMOVE, WM_LBUTTONUP];
        for (message, [x, y]) in messages.into_iter().zip([from, from, to, to]) {
            post(self.inner(), message, 0, (y << 16 | x) as LPARAM);
            self.step();
        }
    }

    /// Presses and releases each of these virtual keys, with the editor in focus.
    pub fn press(&mut self, keys: &[u16]) {
        for &key in keys {
            // SAFETY: any numbers are valid.
            let scan_code = unsafe { MapVirtualKeyW(key.into(), MAPVK_VK_TO_VSC) };
            for message in [WM_KEYDOWN, WM_KEYUP] {
                post(
                    self.inner(),
                    message,
                    key.into(),
                    (scan_code << 16 | 1) as LPARAM,
                );
            }
            self.step();
        }
    }

    /// The virtual keys that have reached the host since the last call.
    pub fn take_host_keys(&self) -> Vec<u16> {
        HOST_KEYS.take()
    }

    /// Lets the editor take its input and draw, twice, however long that takes.
    fn step(&mut self) {
        for _ in 0..2 {
            dispatch_messages();
            // SAFETY: the window is this thread's. It is painted before the call returns.
            unsafe {
                RedrawWindow(
                    self.inner(),
                    ptr::null(),
                    ptr::null_mut(),
                    RDW_INVALIDATE | RDW_UPDATENOW,
                )
            };
            self.plugin.serve();
            thread::sleep(STEP / 2);
        }
    }

    fn inner(&self) -> HWND {
        // SAFETY: any handle is valid.
        unsafe { GetWindow(self.frame, GW_CHILD) }
    }
}

impl<P: Guest> Drop for Editor<'_, P> {
    fn drop(&mut self) {
        self.plugin.detach();
        // SAFETY: the window is this thread's, and is not used again.
        unsafe { DestroyWindow(self.frame) };
    }
}

unsafe extern "system" fn note_keys(
    window: HWND,
    message: u32,
    key: WPARAM,
    rest: LPARAM,
) -> LRESULT {
    if message == WM_KEYDOWN {
        HOST_KEYS.with_borrow_mut(|keys| keys.push(key as u16));
    }
    // SAFETY: these are the system's own arguments.
    unsafe { DefWindowProcW(window, message, key, rest) }
}

/// Handles the messages that wait for this thread, up to the first repaint: an editor that draws
/// slowly always has another.
pub fn dispatch_messages() {
    // SAFETY: the message is plain data, for the system to fill in.
    unsafe {
        let mut message: MSG = mem::zeroed();
        while message.message != WM_PAINT
            && PeekMessageW(&mut message, ptr::null_mut(), 0, 0, PM_REMOVE) != 0
        {
            TranslateMessage(&message);
            DispatchMessageW(&message);
        }
    }
}

/// Runs the message loop until `has_happened`, and names `what` if it never does.
pub fn wait_for(what: &str, mut has_happened: impl FnMut() -> bool) -> Result<()> {
    let started = Instant::now();
    while !has_happened() {
        ensure!(started.elapsed() < PATIENCE, "waited in vain for {what}");
        dispatch_messages();
        thread::sleep(Duration::from_millis(10));
    }
    Ok(())
}

/// This process's top-level windows, hidden ones too, with their titles.
pub fn own_windows() -> Vec<(HWND, String)> {
    let (mut found, mut window) = (Vec::new(), ptr::null_mut());
    loop {
        let (mut owner, mut title) = (0, [0; 256]);
        // SAFETY: any handles are valid, and the title's length is given.
        unsafe {
            window = FindWindowExW(ptr::null_mut(), window, ptr::null(), ptr::null());
            if window.is_null() {
                return found;
            }
            GetWindowThreadProcessId(window, &mut owner);
            if owner == process::id() {
                let length = InternalGetWindowText(window, title.as_mut_ptr(), title.len() as i32);
                found.push((window, String::from_utf16_lossy(&title[..length as usize])));
            }
        }
    }
}

/// Presses Cancel in each of this process's dialogs whose title starts so, and says if there was one.
pub fn cancel_dialogs(title: &str) -> bool {
    let mut dialogs = own_windows();
    dialogs.retain(|(_, own)| own.starts_with(title));
    for (dialog, _) in &dialogs {
        post(*dialog, WM_COMMAND, IDCANCEL as WPARAM, 0);
    }
    !dialogs.is_empty()
}

/// Whether a library with this file name is in the process.
pub fn is_loaded(name: &str) -> bool {
    let name: Vec<_> = name.encode_utf16().chain([0]).collect();
    // SAFETY: the name ends in a zero.
    unsafe { !GetModuleHandleW(name.as_ptr()).is_null() }
}

fn post(window: HWND, message: u32, first: WPARAM, second: LPARAM) {
    // SAFETY: none of the messages that we post carries a pointer.
    unsafe { PostMessageW(window, message, first, second) };
}
