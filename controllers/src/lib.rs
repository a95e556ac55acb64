//! One file per controller. `routers` decides which requests reach each of them.

mod account;
pub mod api;
pub mod auth;
mod home;
mod login;
mod page;
mod profile;
mod settings;
mod signup;
mod users;

pub use account::AccountController;
pub use home::MainController;
pub use login::LoginController;
pub use page::PageController;
pub use settings::Settings;
pub use signup::SignupController;
pub use users::UsersController;
