//! One face for parameters of every type.

#![expect(
    unsafe_code,
    reason = "the framework erases a parameter's type only behind a raw pointer"
)]

use std::marker::PhantomData;

use nice_plug::prelude::{Param, ParamFlags, ParamPtr, Params};

use crate::knobs::Knob;

/// A borrowed parameter. Values are normalised, from 0 to 1, unless they are called plain.
#[derive(Clone, Copy)]
pub(super) struct Parameter<'a> {
    /// Valid for `'a`.
    pointer: ParamPtr,
    owner: PhantomData<&'a ()>,
}

macro_rules! forward {
    ($($name:ident($($argument:ident: $type:ty),*) -> $result:ty = $target:ident;)*) => {$(
        pub fn $name(&self, $($argument: $type),*) -> $result {
            // SAFETY: all constructors borrow the parameter's owner for as long as `self` lives.
            unsafe { self.pointer.$target($($argument),*) }
        }
    )*};
}

impl<'a> From<&'a Knob> for Parameter<'a> {
    fn from(knob: &'a Knob) -> Self {
        let (pointer, owner) = (knob.pointer(), PhantomData);
        Self { pointer, owner }
    }
}

impl<'a> Parameter<'a> {
    pub fn of(param: &'a impl Param) -> Self {
        Self {
            pointer: param.as_ptr(),
            owner: PhantomData,
        }
    }

    /// Every parameter with its ID.
    pub fn all(params: &'a dyn Params) -> impl Iterator<Item = (String, Self)> {
        let owner = PhantomData;
        let with_id = move |(id, pointer, _group)| (id, Self { pointer, owner });
        params.param_map().into_iter().map(with_id)
    }

    pub fn named(params: &'a dyn Params, id: &str) -> Option<Self> {
        Some(Self::all(params).find(|(own, _)| own == id)?.1)
    }

    pub fn pointer(&self) -> ParamPtr {
        self.pointer
    }

    forward! {
        name() -> &str = name;
        value() -> f32 = unmodulated_normalized_value;
        modulated() -> f32 = modulated_normalized_value;
        default() -> f32 = default_normalized_value;
        steps() -> Option<usize> = step_count;
        plain(value: f32) -> f32 = preview_plain;
        normalise(plain: f32) -> f32 = preview_normalized;
        parse(text: &str) -> Option<f32> = string_to_normalized_value;
        format(value: f32, with_unit: bool) -> String = normalized_value_to_string;
        flags() -> ParamFlags = flags;
    }

    pub fn is_bypass(&self) -> bool {
        self.flags().contains(ParamFlags::BYPASS)
    }

    /// The nearest value that the parameter can take.
    pub fn snap(&self, value: f32) -> f32 {
        let value = value.clamp(0.0, 1.0);
        match self.steps() {
            Some(steps) => (value * steps as f32).round() / steps.max(1) as f32,
            None => value,
        }
    }

    /// The value and name of each step.
    pub fn choices(&self) -> Vec<(f32, String)> {
        let steps = self.steps().unwrap_or(1).max(1);
        let values = (0..=steps).map(|step| step as f32 / steps as f32);
        values.map(|x| (x, self.format(x, true))).collect()
    }
}
