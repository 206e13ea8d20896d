//! Every trial of `velvet_testhost::abuse` on every plugin, each in a process of its own.

macro_rules! trials {
    ($($trial:ident),*) => {$(
        #[test]
        fn $trial() {
            crate::isolation::alone(PRODUCT, || abuse::$trial(PRODUCT, abuse::Effort::Quick));
        }
    )*};
}

macro_rules! plugins {
    ($($module:ident: $product:ident),*) => {$(
        mod $module {
            use velvet_testhost::{abuse, suite::$product as PRODUCT};
            velvet_testhost::for_trials!(trials);
        }
    )*};
}

plugins!(on_endless: ENDLESS, on_endless_fx: ENDLESS_FX, on_one2many: ONE2MANY, on_room: ROOM);
