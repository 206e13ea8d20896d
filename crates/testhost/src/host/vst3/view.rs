//! A VST3 plugin's editor in one of the desktop's windows.

use std::{mem, ptr};

use anyhow::{Context, Result, ensure};
use vst3::ComPtr;
use vst3::Steinberg::Vst::*;
use vst3::Steinberg::*;

use super::Vst3;
use super::objects::lend;
use crate::desktop::Guest;

impl Guest for Vst3 {
    fn first_size(&mut self) -> Result<[u32; 2]> {
        // SAFETY: these are the SDK's calls in the SDK's order, and the frame outlives the view.
        unsafe {
            let view = ComPtr::from_raw(self.controller.createView(ViewType::kEditor));
            let view = self.view.insert(view.context("there is no editor")?);
            view.setFrame(lend(&self.frame));
            if let Some((scaled, scale)) = view
                .cast::<IPlugViewContentScaleSupport>()
                .zip(self.screen_scale)
            {
                scaled.setContentScaleFactor(scale);
            }
            let mut size: ViewRect = mem::zeroed();
            view.getSize(&mut size);
            Ok([size.right as u32, size.bottom as u32])
        }
    }

    fn attach(&mut self, window: u32) -> Result<()> {
        let view = self.view.as_ref().context("there is no view")?;
        let parent = ptr::without_provenance_mut(window as usize);
        let kind = match cfg!(windows) {
            true => kPlatformTypeHWND,
            false => kPlatformTypeX11EmbedWindowID,
        };
        // SAFETY: the window outlives the view's stay in it.
        let result = unsafe { view.attached(parent, kind) };
        ensure!(result == kResultOk, "the editor did not open");
        Ok(())
    }

    fn serve(&mut self) -> Option<[u32; 2]> {
        self.idle();
        self.frame.wanted_size.lock().ok()?.take()
    }

    fn resize(&mut self, [width, height]: [u32; 2]) -> Result<[u32; 2]> {
        let view = self.view.as_ref().context("there is no view")?;
        let mut size = ViewRect {
            left: 0,
            top: 0,
            right: width as i32,
            bottom: height as i32,
        };
        // SAFETY: the view is attached.
        unsafe {
            ensure!(view.canResize() == kResultOk, "its size is fixed");
            view.checkSizeConstraint(&mut size);
            view.onSize(&mut size);
        }
        Ok([size.right as u32, size.bottom as u32])
    }

    fn detach(&mut self) {
        if let Some(view) = self.view.take() {
            // SAFETY: these are the SDK's calls in the SDK's order.
            unsafe {
                view.removed();
                view.setFrame(ptr::null_mut());
            }
        }
    }
}
