//! Row locks.

use sea_query::{LockBehavior, LockType, SelectStatement};

use super::Query;
use crate::{Error, Executor, Model, Result};

/// What a query does about a row that another transaction has locked.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Lock {
    Wait,
    Skip,
}

impl<M: Model> Query<M> {
    /// Locks the rows that it reads until the transaction ends, and waits for those that another
    /// has locked. Related rows are not locked.
    ///
    /// On SQLite it adds nothing, because a transaction there holds the only write lock.
    ///
    /// ```
    /// # use skep_orm::prelude::*;
    /// # #[derive(Model)] struct Account { id: i64, balance: i64 }
    /// # async fn example(db: Db) -> skep_orm::Result<()> {
    /// let tx = db.begin().await?;
    /// let mut account = Account::query().filter(Account::ID.eq(1)).for_update().one(&tx).await?;
    /// account.balance *= 2;
    /// account.update(&tx).await?;
    /// tx.commit().await?;
    /// # Ok(()) }
    /// ```
    ///
    /// # Errors
    ///
    /// The query gives [`Error::Other`] outside a transaction, on every engine.
    pub fn for_update(mut self) -> Self {
        self.plan.lock = Some(Lock::Wait);
        self
    }

    /// As [`for_update`](Self::for_update), but it leaves out the rows that another has locked.
    ///
    /// MySQL locks every row that it looks at, so give the filter and the order one index.
    ///
    /// # Errors
    ///
    /// The query gives [`Error::Other`] outside a transaction, and in a bulk update or delete.
    pub fn for_update_skip_locked(mut self) -> Self {
        self.plan.lock = Some(Lock::Skip);
        self
    }
}

impl Lock {
    pub(super) fn apply(self, db: &dyn Executor, select: &mut SelectStatement) -> Result<()> {
        match self {
            Self::Wait => select.lock(LockType::Update),
            Self::Skip => select.lock_with_behavior(LockType::Update, LockBehavior::SkipLocked),
        };
        need_transaction(db)
    }

    /// A write locks its rows anyway, but it cannot skip any.
    pub(super) fn allow_write(self, db: &dyn Executor) -> Result<()> {
        match self {
            Self::Wait => need_transaction(db),
            Self::Skip => Err(Error::other(
                "a bulk update or delete cannot skip locked rows; read the rows, then change them by key",
            )),
        }
    }
}

fn need_transaction(db: &dyn Executor) -> Result<()> {
    match db.pool() {
        Some(_) => Err(Error::other(
            "a row lock would end with its statement; run `for_update` in a transaction from `Db::begin`",
        )),
        None => Ok(()),
    }
}
