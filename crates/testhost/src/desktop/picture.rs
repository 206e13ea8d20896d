//! What a window shows.

use std::collections::HashSet;
use std::path::Path;

use anyhow::Result;
use x11rb::connection::Connection;
use x11rb::protocol::xproto::{ConnectionExt, ImageFormat, Window};

/// A window's pixels.
#[derive(Clone, PartialEq)]
pub struct Picture {
    /// In pixels.
    pub size: [u16; 2],
    /// Blue, green, red and an unused byte for each, row by row.
    bytes: Vec<u8>,
}

impl Picture {
    pub(super) fn of(connection: &impl Connection, window: Window) -> Result<Self> {
        let shape = connection.get_geometry(window)?.reply()?;
        let image = connection.get_image(
            ImageFormat::Z_PIXMAP,
            window,
            0,
            0,
            shape.width,
            shape.height,
            u32::MAX,
        )?;
        Ok(Self {
            size: [shape.width, shape.height],
            bytes: image.reply()?.data,
        })
    }

    /// Whether there is more to see than a few flat colours.
    pub fn is_drawn(&self) -> bool {
        const STRIDE: usize = 61;
        const FEWEST_COLOURS: usize = 20;
        let colours: HashSet<_> = self.pixels().iter().step_by(STRIDE).collect();
        colours.len() >= FEWEST_COLOURS
    }

    /// The red, green and blue of one pixel.
    pub fn colour_at(&self, [x, y]: [u16; 2]) -> [u8; 3] {
        let index = usize::from(y) * usize::from(self.size[0]) + usize::from(x);
        let [blue, green, red, _] = self.pixels()[index];
        [red, green, blue]
    }

    /// Writes a PNG file.
    pub fn save(&self, path: &Path) -> Result<()> {
        let rgb = self
            .pixels()
            .iter()
            .flat_map(|&[blue, green, red, _]| [red, green, blue]);
        let mut file = Vec::new();
        let mut encoder = png::Encoder::new(&mut file, self.size[0].into(), self.size[1].into());
        encoder.set_color(png::ColorType::Rgb);
        encoder.set_compression(png::Compression::Best);
        encoder
            .write_header()?
            .write_image_data(&rgb.collect::<Vec<_>>())?;
        Ok(velvet_files::write_file(path, &file)?)
    }

    fn pixels(&self) -> &[[u8; 4]] {
        self.bytes.as_chunks().0
    }
}
