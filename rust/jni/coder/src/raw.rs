//! Calls through the JNI table directly. The `jni` crate's wrappers ask for pending exceptions,
//! which costs as much as the calls and is forbidden while an array is pinned.

macro_rules! raw {
    ($env:expr, $function:ident $(, $argument:expr)*) => {{
        let env = $env.get_raw();
        (**env).$function.expect("the JVM fills its JNI table")(env $(, $argument)*)
    }};
}
pub(crate) use raw;
