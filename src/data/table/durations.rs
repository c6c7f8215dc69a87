//! Arrow's columns of durations, such as pandas' `timedelta64`. They hold whole numbers, whose unit
//! only the schema gives.

use polars_arrow_format::ipc::{self, Field, Type};

use crate::data::units::TimeUnit;

/// The name and the unit of each of the `fields` that is a duration.
pub(super) fn among(fields: &[Field]) -> Vec<(String, TimeUnit)> {
    let of_field = |field: &Field| {
        let Some(Type::Duration(duration)) = &field.type_ else {
            return None;
        };
        let millis = match duration.unit {
            ipc::TimeUnit::Second => 1e3,
            ipc::TimeUnit::Millisecond => 1.0,
            ipc::TimeUnit::Microsecond => 1e-3,
            ipc::TimeUnit::Nanosecond => 1e-6,
        };
        Some((field.name.clone()?, TimeUnit::Millis(millis)))
    };
    fields.iter().filter_map(of_field).collect()
}

/// The same for the schema that Arrow's writers leave in a Parquet file. `None` if it is damaged.
#[cfg(feature = "parquet")]
pub(super) fn in_stored_schema(encoded: &str) -> Option<Vec<(String, TimeUnit)>> {
    use base64::Engine;
    use ipc::planus::ReadAsRoot;
    let bytes = base64::prelude::BASE64_STANDARD.decode(encoded).ok()?;
    // A marker and a length may come first.
    let message = (bytes.strip_prefix(&[0xff; 4])).map_or(Some(&bytes[..]), |it| it.get(4..))?;
    let header = ipc::MessageRef::read_as_root(message).ok()?.header();
    let ipc::MessageHeaderRef::Schema(schema) = header.ok()?? else {
        return None;
    };
    // Only these are read whole, since other types can nest without limit.
    let is_duration = |field: &ipc::FieldRef| {
        matches!(field.type_(), Ok(Some(ipc::TypeRef::Duration(_))))
            && field
                .children()
                .is_ok_and(|it| it.is_none_or(|it| it.is_empty()))
    };
    let fields = schema.fields().ok()??.into_iter().flatten();
    let fields = fields.filter(is_duration).map(Field::try_from);
    Some(among(&fields.collect::<Result<Vec<_>, _>>().ok()?))
}
