//! The objects that a VST3 host lends to a plugin.

use std::cell::RefCell;
use std::ffi::c_void;
use std::io::{Cursor, Read, Seek, SeekFrom, Write};
use std::{ptr, slice};

use vst3::Steinberg::Vst::*;
use vst3::Steinberg::*;
use vst3::{Class, ComWrapper, Interface};

use crate::host;

/// A pointer to one of `object`'s interfaces, good for as long as `object` lives.
pub fn lend<C: Class, I: Interface>(object: &ComWrapper<C>) -> *mut I {
    object
        .as_com_ref()
        .expect("the object has the interface")
        .as_ptr()
}

/// Writes to one of the SDK's optional result arguments.
///
/// # Safety
///
/// `place` is null or writable.
unsafe fn answer<T>(place: *mut T, value: T) -> tresult {
    if !place.is_null() {
        // SAFETY: the caller's promise.
        unsafe { place.write(value) };
    }
    kResultOk
}

/// Bytes in memory, moved a limited number at a time.
pub struct Stream {
    cursor: RefCell<Cursor<Vec<u8>>>,
    piece_bytes: usize,
}

impl Stream {
    pub fn new(bytes: &[u8], piece_bytes: usize) -> Self {
        Self {
            cursor: RefCell::new(Cursor::new(bytes.to_vec())),
            piece_bytes,
        }
    }

    pub fn bytes(&self) -> Vec<u8> {
        self.cursor.borrow().get_ref().clone()
    }
}

impl Class for Stream {
    type Interfaces = (IBStream,);
}

impl IBStreamTrait for Stream {
    unsafe fn read(&self, buffer: *mut c_void, count: int32, moved: *mut int32) -> tresult {
        let mut piece = vec![0; self.piece_bytes.min(count as usize)];
        let count = self.cursor.borrow_mut().read(&mut piece).unwrap_or(0);
        // SAFETY: the plugin gives room for the bytes that it asks for.
        unsafe {
            ptr::copy_nonoverlapping(piece.as_ptr(), buffer.cast(), count);
            answer(moved, count as i32)
        }
    }

    unsafe fn write(&self, buffer: *mut c_void, count: int32, moved: *mut int32) -> tresult {
        // SAFETY: the plugin gives as many bytes as it says.
        unsafe {
            let piece = slice::from_raw_parts(buffer.cast(), self.piece_bytes.min(count as usize));
            answer(
                moved,
                self.cursor.borrow_mut().write(piece).unwrap_or(0) as i32,
            )
        }
    }

    unsafe fn seek(&self, offset: int64, mode: int32, position: *mut int64) -> tresult {
        let from = [
            SeekFrom::Start(offset as u64),
            SeekFrom::Current(offset),
            SeekFrom::End(offset),
        ];
        match self.cursor.borrow_mut().seek(from[mode as usize]) {
            // SAFETY: the SDK's contract.
            Ok(reached) => unsafe { answer(position, reached as i64) },
            Err(_) => kResultFalse,
        }
    }

    unsafe fn tell(&self, position: *mut int64) -> tresult {
        // SAFETY: the SDK's contract.
        unsafe { answer(position, self.cursor.borrow().position() as i64) }
    }
}

/// One block's automation.
#[derive(Default)]
pub struct Changes(Vec<ComWrapper<Curve>>);

impl Changes {
    pub fn add(&mut self, (id, normalized): (u32, f64), offset: i32) {
        let index = self
            .0
            .iter()
            .position(|curve| curve.id == id)
            .unwrap_or_else(|| {
                self.0.push(ComWrapper::new(Curve {
                    id,
                    points: RefCell::default(),
                }));
                self.0.len() - 1
            });
        self.0[index].points.borrow_mut().push((offset, normalized));
    }
}

impl Class for Changes {
    type Interfaces = (IParameterChanges,);
}

impl IParameterChangesTrait for Changes {
    unsafe fn getParameterCount(&self) -> int32 {
        self.0.len() as i32
    }

    unsafe fn getParameterData(&self, index: int32) -> *mut IParamValueQueue {
        lend(&self.0[index as usize])
    }

    unsafe fn addParameterData(&self, _: *const ParamID, _: *mut int32) -> *mut IParamValueQueue {
        ptr::null_mut()
    }
}

struct Curve {
    id: u32,
    points: RefCell<Vec<(i32, f64)>>,
}

impl Class for Curve {
    type Interfaces = (IParamValueQueue,);
}

impl IParamValueQueueTrait for Curve {
    unsafe fn getParameterId(&self) -> ParamID {
        self.id
    }

    unsafe fn getPointCount(&self) -> int32 {
        self.points.borrow().len() as i32
    }

    unsafe fn getPoint(&self, index: int32, offset: *mut int32, value: *mut ParamValue) -> tresult {
        let point = self.points.borrow()[index as usize];
        // SAFETY: the SDK's contract.
        unsafe {
            answer(offset, point.0);
            answer(value, point.1)
        }
    }

    unsafe fn addPoint(&self, _: int32, _: ParamValue, _: *mut int32) -> tresult {
        kNotImplemented
    }
}

/// One block's notes.
#[derive(Default)]
pub struct Notes(Vec<Event>);

impl Notes {
    pub fn add(&mut self, event: &host::Event, offset: i32) {
        let (channel, tuning, id) = (0, 0.0, -1);
        let (kind, body) = match *event {
            host::Event::NoteOn(key, velocity) => {
                let (pitch, velocity) = (key.into(), velocity as f32);
                let note = NoteOnEvent {
                    channel,
                    pitch,
                    tuning,
                    velocity,
                    length: 0,
                    noteId: id,
                };
                (
                    Event_::EventTypes_::kNoteOnEvent,
                    Event__type0 { noteOn: note },
                )
            }
            host::Event::NoteOff(key) => {
                let note = NoteOffEvent {
                    channel,
                    pitch: key.into(),
                    tuning,
                    velocity: 0.0,
                    noteId: id,
                };
                (
                    Event_::EventTypes_::kNoteOffEvent,
                    Event__type0 { noteOff: note },
                )
            }
            _ => panic!("the VST3 host cannot send {event:?}"),
        };
        self.0.push(Event {
            busIndex: 0,
            sampleOffset: offset,
            ppqPosition: 0.0,
            flags: 0,
            r#type: kind as u16,
            __field0: body,
        });
    }
}

impl Class for Notes {
    type Interfaces = (IEventList,);
}

impl IEventListTrait for Notes {
    unsafe fn getEventCount(&self) -> int32 {
        self.0.len() as i32
    }

    unsafe fn getEvent(&self, index: int32, event: *mut Event) -> tresult {
        // SAFETY: the SDK's contract.
        unsafe { answer(event, self.0[index as usize]) }
    }

    unsafe fn addEvent(&self, _: *mut Event) -> tresult {
        kNotImplemented
    }
}
