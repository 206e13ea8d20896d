//! Every trial of `xtask::abuse` on every plugin, each in a process of its own.

macro_rules! trials {
    ($($trial:ident),*) => {$(
        #[test]
        fn $trial() {
            crate::isolation::alone(PRODUCT, || xtask::abuse::$trial(PRODUCT, xtask::abuse::Effort::Quick));
        }
    )*};
}

macro_rules! plugins {
    ($($module:ident: $product:ident),*) => {$(
        mod $module {
            use xtask::suite::$product as PRODUCT;
            xtask::for_trials!(trials);
        }
    )*};
}

plugins!(on_endless: ENDLESS, on_endless_fx: ENDLESS_FX, on_one2many: ONE2MANY, on_room: ROOM);
