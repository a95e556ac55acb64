//! Finds where a live database does not fit the models.

use crate::schema::{self, Column};
use crate::table::Table;
use crate::{Db, Engine, Kind, Migrations, Result};

impl Migrations {
    /// One phrase for each way in which a table would make its model's queries fail, or else for
    /// each change that `migrate make` would write.
    #[doc(hidden)]
    pub async fn misfits(&self, db: &Db) -> Result<Vec<String>> {
        let mut found = Vec::new();
        for model in self.models().into_iter().filter(|model| !model.is_unmanaged) {
            found.extend(misfits(model, db).await?);
        }
        found.dedup();
        if found.is_empty() && self.has_source() {
            let missing = |change: &String| format!("a migration has to {change}");
            found.extend(self.draft()?.changes().iter().map(missing));
        }
        Ok(found)
    }
}

async fn misfits(model: &Table, db: &Db) -> Result<Vec<String>> {
    let (name, table) = (model.model, model.name);
    let Some(live) = schema::describe(db, table).await? else {
        return Ok(vec![format!("the table `{table}` of {name} is missing")]);
    };
    let misfit = |(index, column): (usize, &&str)| match live.column(column) {
        None => Some(format!("the column `{table}.{column}` of {name} is missing")),
        Some(live) if !can_hold(db.engine(), live, model.kinds[index]) => Some(format!(
            "the column `{table}.{column}` is {}, which does not suit its field in {name}",
            live.sql_type
        )),
        Some(_) => None,
    };
    Ok(model.columns.iter().enumerate().filter_map(misfit).collect())
}

/// Only what is sure to fail counts, because reading is lenient.
fn can_hold(engine: Engine, column: &Column, field: Kind) -> bool {
    use Kind::{Bool, Date, DateTime, Decimal, Float, Int, Text, Time, Timestamp, Unsigned};
    let is_number = |kind| matches!(kind, Bool | Int | Unsigned | Float | Decimal);
    let is_time = |kind| matches!(kind, Date | Time | DateTime | Timestamp);
    match column.kind {
        Some(Text) => !matches!(field, Bool | Int | Unsigned | Float),
        Some(stored) if is_number(stored) => is_number(field),
        Some(stored) if is_time(stored) => is_time(field) || engine == Engine::Sqlite,
        _ => true,
    }
}
