-- The table of beego's tutorial. If a beego app made it already, it is adopted with its rows.
CREATE TABLE IF NOT EXISTS users (
    id integer PRIMARY KEY AUTOINCREMENT,
    username varchar(30) NOT NULL,
    password varchar(100) NOT NULL
);
