//! Writes one model's row, and brings the struct up to date with what was stored.

use crate::{Error, Executor, Model, Result, Value};

pub(crate) fn values<M: Model>(model: &M) -> Vec<Value> {
    (0..M::table().columns.len()).map(|index| model.column_value(index)).collect()
}

/// The database's defaults fill the columns that are `left_out`.
pub(crate) async fn insert<M: Model>(
    model: &mut M,
    db: &dyn Executor,
    left_out: &[usize],
) -> Result<()> {
    match M::hooked() {
        Some(hooked) => (hooked.insert)(model, db, left_out).await,
        None => insert_row(model, db, left_out).await,
    }
}

pub(crate) async fn update<M: Model>(
    model: &mut M,
    db: &dyn Executor,
    columns: Vec<usize>,
) -> Result<()> {
    match M::hooked() {
        Some(hooked) => (hooked.update)(model, db, columns).await,
        None => update_row(model, db, &columns).await,
    }
}

pub(crate) async fn insert_row<M: Model>(
    model: &mut M,
    db: &dyn Executor,
    left_out: &[usize],
) -> Result<()> {
    let filled = M::table().insert(db, values(model), left_out).await?;
    fill(model, filled)?;
    read_back(model, db, left_out).await
}

pub(crate) async fn update_row<M: Model>(
    model: &mut M,
    db: &dyn Executor,
    columns: &[usize],
) -> Result<()> {
    let filled = M::table().update(db, values(model), columns).await?;
    fill(model, filled)?;
    read_back(model, db, &[]).await
}

/// An upsert through `insert` and `update`, for a model whose hooks or version they look after.
pub(crate) async fn overwrite<M: Model>(
    mut model: M,
    db: &dyn Executor,
    unique: &[usize],
) -> Result<M> {
    let (table, row) = (M::table(), values(&model));
    let (mut taken, mut tries) = (None, 0);
    loop {
        tries += 1;
        // An earlier try's `before_save` may have changed it, and would do so again.
        fill(&mut model, row.iter().cloned().enumerate().collect())?;
        let may_retry = db.pool().is_some() && tries < 50;
        let Some(stored) =
            db.run(table.select_same(db.engine(), &row, unique)?).await?.first::<M>()?
        else {
            // The index that refused the row was another one.
            taken.map_or(Ok(()), Err)?;
            match insert(&mut model, db, &[]).await {
                Err(error @ Error::UniqueViolation { .. }) if may_retry => taken = Some(error),
                inserted => return inserted.map(|()| model),
            }
            continue;
        };
        let kept = table.keys.iter().copied().chain(table.created).chain(table.version);
        fill(&mut model, kept.map(|index| (index, stored.column_value(index))).collect())?;
        match update(&mut model, db, table.changeable().collect()).await {
            Err(Error::Stale) if may_retry => {}
            updated => return updated.map(|()| model),
        }
    }
}

/// Reads these columns, and those that the database generates.
async fn read_back<M: Model>(model: &mut M, db: &dyn Executor, columns: &[usize]) -> Result<()> {
    let wanted: Vec<usize> = M::table().generated().chain(columns.iter().copied()).collect();
    if wanted.is_empty() {
        return Ok(());
    }
    let row = values(model);
    let stored: M = Box::pin(M::table().stored(db, &row)).await?.first()?.ok_or(Error::NotFound)?;
    fill(model, wanted.into_iter().map(|index| (index, stored.column_value(index))).collect())
}

pub(crate) fn fill<M: Model>(model: &mut M, filled: Vec<(usize, Value)>) -> Result<()> {
    let mut filled = filled.into_iter();
    filled.try_for_each(|(index, value)| model.set_column(index, value)).map_err(Error::Other)
}
