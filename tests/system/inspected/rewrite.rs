//! Runs printed models: reads each table's rows, writes them back, and checks that none changed.

use skep_orm::prelude::*;

async fn read<M: Model + std::fmt::Debug>(db: &Db) -> Vec<String> {
    let rows = M::query().all(db).await.expect(std::any::type_name::<M>());
    let mut shown = Vec::from_iter(rows.iter().map(|row| format!("{row:?}")));
    shown.sort();
    shown
}

/// The odd tables' rows are also deleted and inserted, since nothing refers to them.
async fn rewrite<M: Model + std::fmt::Debug>(db: &Db, table: &str) {
    let (before, name) = (read::<M>(db).await, std::any::type_name::<M>());
    for mut row in M::query().all(db).await.expect(name) {
        if !table.ends_with("view") {
            row.update(db).await.expect(name);
        }
        if table.starts_with("odd") {
            assert!(row.delete(db).await.expect(name), "{name}");
            row.insert(db).await.expect(name);
        }
    }
    assert_eq!(read::<M>(db).await, before);
    println!("{} {table} {}", db.engine().name(), before.len());
}

async fn connect(url: &str) -> Db {
    Db::connect(url, Default::default()).await.expect("a database")
}

fn main() {
    let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build();
    runtime.expect("a runtime").block_on(rewrite_all());
}
