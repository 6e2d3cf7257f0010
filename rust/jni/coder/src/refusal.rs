//! The exception with which Hadoop's coders refuse a bad call.

use ferrostripe_jni_boundary::Throw;

pub(crate) fn refuse(message: impl ToString) -> Throw {
    Throw::new("org/apache/hadoop/HadoopIllegalArgumentException", message)
}
