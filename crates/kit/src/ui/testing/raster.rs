//! Paints egui's triangles in software, as the graphics card would.

use std::cell::RefCell;
use std::error::Error;
use std::fs::File;
use std::path::Path;
use std::rc::Rc;

use egui::epaint::{ImageData, Primitive, Vertex};
use egui::{Color32, ColorImage, Context, FullOutput, Pos2, Rect, TexturesDelta, Vec2, pos2};

/// Keeps the font atlas, the only texture that editors use.
#[derive(Clone, Default)]
pub(super) struct Screen(Rc<RefCell<ColorImage>>);

impl egui_kittest::TestRenderer for Screen {
    fn handle_delta(&mut self, delta: &mut TexturesDelta) {
        let mut atlas = self.0.borrow_mut();
        for change in delta.set.values().flatten() {
            let ImageData::Color(patch) = &change.image;
            let Some([left, top]) = change.pos else {
                *atlas = ColorImage::clone(patch);
                continue;
            };
            for (row, pixels) in patch.pixels.chunks(patch.width().max(1)).enumerate() {
                let start = (top + row) * atlas.width() + left;
                atlas.pixels[start..][..pixels.len()].copy_from_slice(pixels);
            }
        }
        delta.clear();
    }
}

impl Screen {
    pub fn save(
        &self,
        context: &Context,
        output: &FullOutput,
        size: Vec2,
        path: &Path,
    ) -> Result<(), Box<dyn Error>> {
        let scale = output.pixels_per_point;
        let size = (size * scale).round();
        let mut image = ColorImage::filled([size.x as usize, size.y as usize], Color32::BLACK);
        let atlas = self.0.borrow();
        for clipped in context.tessellate(output.shapes.clone(), scale) {
            let Primitive::Mesh(mesh) = clipped.primitive else {
                continue;
            };
            let clip = (clipped.clip_rect * scale).intersect(Rect::from_min_size(Pos2::ZERO, size));
            for corners in mesh.indices.as_chunks::<3>().0 {
                let mut corners = corners.map(|index| mesh.vertices[index as usize]);
                corners.iter_mut().for_each(|corner| corner.pos *= scale);
                fill_triangle(&mut image, &atlas, corners, clip);
            }
        }
        let mut encoder = png::Encoder::new(File::create(path)?, size.x as u32, size.y as u32);
        encoder.set_color(png::ColorType::Rgba);
        let bytes: Vec<u8> = image.pixels.iter().flat_map(Color32::to_array).collect();
        Ok(encoder.write_header()?.write_image_data(&bytes)?)
    }
}

/// The pixels whose centres lie in `from..to`, so that neighbouring triangles share none.
fn covered(from: f32, to: f32) -> std::ops::Range<usize> {
    (from - 0.5).ceil() as usize..(to - 0.5).ceil() as usize
}

fn fill_triangle(image: &mut ColorImage, atlas: &ColorImage, mut corners: [Vertex; 3], clip: Rect) {
    corners.sort_by(|a, b| a.pos.y.total_cmp(&b.pos.y));
    let [a, b, c] = corners;
    let cross = |u: Vec2, v: Vec2| u.x * v.y - u.y * v.x;
    let area = cross(b.pos - a.pos, c.pos - a.pos);
    let is_flat = corners
        .iter()
        .all(|corner| (corner.color, corner.uv) == (a.color, egui::epaint::WHITE_UV));

    for row in covered(a.pos.y.max(clip.top()), c.pos.y.min(clip.bottom())) {
        let y = row as f32 + 0.5;
        let along =
            |from: Pos2, to: Pos2| from.x + (to.x - from.x) * (y - from.y) / (to.y - from.y);
        let long = along(a.pos, c.pos);
        let short = if y < b.pos.y {
            along(a.pos, b.pos)
        } else {
            along(b.pos, c.pos)
        };
        for column in covered(
            long.min(short).max(clip.left()),
            long.max(short).min(clip.right()),
        ) {
            let colour = if is_flat {
                a.color
            } else {
                let offset = pos2(column as f32 + 0.5, y) - a.pos;
                let (to_b, to_c) = (
                    cross(offset, c.pos - a.pos) / area,
                    cross(b.pos - a.pos, offset) / area,
                );
                let mix = |a: f32, b: f32, c: f32| a + to_b * (b - a) + to_c * (c - a);
                let texel =
                    |share: f32, count: usize| ((share * count as f32) as usize).min(count - 1);
                let ink = atlas[(
                    texel(mix(a.uv.x, b.uv.x, c.uv.x), atlas.width()),
                    texel(mix(a.uv.y, b.uv.y, c.uv.y), atlas.height()),
                )];
                let [red, green, blue, alpha] = [0, 1, 2, 3].map(|i| {
                    mix(a.color[i].into(), b.color[i].into(), c.color[i].into()).round() as u8
                });
                Color32::from_rgba_premultiplied(red, green, blue, alpha) * ink
            };
            let pixel = &mut image[(column, row)];
            *pixel = if colour.is_opaque() {
                colour
            } else {
                pixel.blend(colour)
            };
        }
    }
}
