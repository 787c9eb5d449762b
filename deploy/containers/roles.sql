-- Run once by psql, as a superuser: labqc's database, and a role that may read only its views.
\getenv owner_password DATABASE_PASSWORD
\getenv reader_password READER_PASSWORD
CREATE ROLE labqc LOGIN PASSWORD :'owner_password';
CREATE ROLE labqc_reader LOGIN PASSWORD :'reader_password';
CREATE DATABASE labqc OWNER labqc;
