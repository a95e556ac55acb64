//! Pairs each table and column of the source with the target's, so that nothing is left behind.

use super::convert::{End, Route};
use super::session::Session;
use super::times::Clock;
use crate::schema::catalog::{self, Column, Relation, Sort, named};
use crate::table::Table;
use crate::{Engine, Error, Executor, Kind, Result, sql};

/// A table of the source, and its twin in the target.
pub(super) struct Pair<'a> {
    pub(super) from: &'a Relation,
    pub(super) to: &'a Relation,
    pub(super) routes: Vec<Route<'a>>,
}

/// A database, and its tables.
pub(super) type Side<'a> = (&'a Session, &'a [Relation]);

pub(super) fn pairs<'a>(
    (source, sources): Side<'a>,
    (target, targets): Side<'a>,
    models: &[&Table],
) -> Result<Vec<Pair<'a>>> {
    let (mut pairs, mut missing) = (Vec::new(), Vec::new());
    for from in sources {
        let to = twin(&from.name, sources, targets, |table| &table.name);
        let Some(to) = to.filter(|to| to.sort != Sort::Virtual) else {
            let sort = if from.sort == Sort::Virtual { "virtual table" } else { "table" };
            missing.push(format!("the {sort} `{}`", from.name));
            continue;
        };
        let mut routes = Vec::new();
        for column in &from.columns {
            match twin(&column.name, &from.columns, &to.columns, |column| &column.name) {
                Some(twin) if twin.is_computed => {}
                Some(twin) => {
                    let ends = [(source, column), (target, twin)];
                    let ends = ends.map(|(db, column)| End { engine: db.engine(), column });
                    let is_moment = match model_kind(models, from, column) {
                        Some(kind) => kind == Kind::Timestamp,
                        None => ends.iter().any(holds_moments),
                    };
                    let clock = Clock { is_moment, from: source.zone, to: target.zone };
                    routes.push(Route { from: ends[0], to: ends[1], clock });
                }
                None => missing.push(format!(
                    "the column `{}.{}` ({})",
                    from.name, column.name, column.sql_type
                )),
            }
        }
        pairs.push(Pair { from, to, routes });
    }
    if missing.is_empty() {
        return Ok(pairs);
    }
    Err(Error::other(format!(
        "the migrations make no place in the target for {}. Create each there, with a migration or \
         by hand, or drop it from the source if it is not needed",
        missing.join(", ")
    )))
}

/// The item of this name. Another letter case will do, unless that one has a twin of its own.
fn twin<'a, T>(name: &str, own: &[T], others: &'a [T], of: fn(&T) -> &str) -> Option<&'a T> {
    let is_alone = own.iter().filter(|item| of(item).eq_ignore_ascii_case(name)).count() == 1;
    named(others, name, of).filter(|found| is_alone || of(found) == name)
}

fn model_kind(models: &[&Table], table: &Relation, column: &Column) -> Option<Kind> {
    let mut models = models.iter().filter(|model| model.name.eq_ignore_ascii_case(&table.name));
    models.find_map(|model| {
        let place = model.columns.iter().position(|it| it.eq_ignore_ascii_case(&column.name))?;
        Some(model.kinds[place])
    })
}

fn holds_moments(end: &End<'_>) -> bool {
    end.column.kind == Some(Kind::Timestamp)
        || end.engine == Engine::Mysql && end.column.family() == "timestamp"
}

/// What the user should know about the copy. It fails if a part's migrations are not in this build.
pub(super) async fn remarks(
    source: &Session,
    target: &Session,
    pairs: &[Pair<'_>],
) -> Result<Vec<String>> {
    let (mut remarks, there) = (Vec::new(), catalog::list(target).await?);
    for (name, sort) in catalog::list(source).await? {
        let is_missing = named(&there, &name, |(name, _)| name).is_none();
        match (name.strip_prefix("_skep_history_"), sort) {
            (Some(part), _) if is_missing && source.has_rows(&name).await? => {
                return Err(Error::other(format!(
                    "the source has migrations of the part `{part}`, and this build does not. Add \
                     the part, or drop its tables and `{name}`"
                )));
            }
            (_, Sort::View) if is_missing => {
                remarks.push(format!("no migration creates the view `{name}` in the target"));
            }
            (_, Sort::Untransacted) => {
                remarks
                    .push(format!("`{name}` has no transactions, so it is outside the snapshot"));
            }
            _ => {}
        }
    }
    for Pair { from, routes, .. } in pairs {
        let is_doubtful = |route: &&Route<'_>| {
            let is_time = route.to.column.kind == Some(Kind::DateTime);
            is_time && route.clock.changes_zone() && !route.clock.is_moment
        };
        remarks.extend(routes.iter().filter(is_doubtful).map(|route| {
            let (table, column) = (&from.name, &route.from.column.name);
            format!("`{table}.{column}` keeps its local times, since no model has a moment in it")
        }));
    }
    if source.engine() == Engine::Postgres {
        let others = sql(
            "SELECT DISTINCT schemaname FROM pg_tables WHERE schemaname <> ALL (current_schemas(true)) \
             AND schemaname <> 'information_schema' AND schemaname NOT LIKE 'pg\\_%' ORDER BY 1",
        );
        for (schema,) in others.fetch_all::<(String,)>(source).await? {
            remarks.push(format!(
                "the schema `{schema}` is not on the search path, and is not copied"
            ));
        }
    }
    Ok(remarks)
}
