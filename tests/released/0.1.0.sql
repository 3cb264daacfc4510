-- A database as release 0.1.0 wrote it. Never edit it: add a file for a later release.
BEGIN TRANSACTION;
CREATE TABLE alembic_version (
	version_num VARCHAR(32) NOT NULL,
	CONSTRAINT alembic_version_pkc PRIMARY KEY (version_num)
);
INSERT INTO "alembic_version" VALUES('0003');
CREATE TABLE audit (
	id INTEGER NOT NULL PRIMARY KEY AUTOINCREMENT,
	time DOUBLE NOT NULL,
	actor TEXT NOT NULL,
	via TEXT NOT NULL,
	action TEXT NOT NULL,
	subject TEXT NOT NULL,
	detail TEXT NOT NULL
);
INSERT INTO "audit" VALUES(1,1.79763779960582542423e+09,'gateway','start-up','pages.publish','main','revision 1 by gateway: Imported from main.pages.yaml, which the configuration names');
INSERT INTO "audit" VALUES(2,1.79763779960798239705e+09,'gateway','start-up','messages.publish','plant','revision 1 by gateway: Imported from plant.csv, which the configuration names');
INSERT INTO "audit" VALUES(3,1.79763780326587796218e+09,'admin','command line','messages.publish','plant','revision 2 by admin: German texts');
INSERT INTO "audit" VALUES(4,1.79763780332964801791e+09,'admin','command line','pages.publish','main','revision 2 by admin: A logo');
INSERT INTO "audit" VALUES(5,1.79763780341988968847e+09,'admin','command line','user.add','scada','operator');
INSERT INTO "audit" VALUES(6,1.7976378034586720467e+09,'admin','command line','pin.set','lead','');
CREATE TABLE events (
	id INTEGER NOT NULL PRIMARY KEY AUTOINCREMENT,
	terminal TEXT NOT NULL,
	serial BIGINT NOT NULL,
	time DOUBLE NOT NULL,
	kind INTEGER NOT NULL,
	code INTEGER NOT NULL,
	"row" INTEGER NOT NULL,
	"column" INTEGER NOT NULL,
	page INTEGER NOT NULL,
	text TEXT NOT NULL,
	value DOUBLE NOT NULL,
	CONSTRAINT uq_events_terminal_serial UNIQUE (terminal, serial)
);
INSERT INTO "events" VALUES(1,'mixer',1,1.79763779972668099401e+09,1,97,0,0,1,'',0.0);
INSERT INTO "events" VALUES(2,'mixer',2,1.79763780002666378023e+09,1,98,0,0,1,'',0.0);
INSERT INTO "events" VALUES(3,'mixer',3,1.79763780032857131956e+09,1,99,0,0,1,'',0.0);
INSERT INTO "events" VALUES(4,'mixer',4,1.79763780093246889118e+09,6,1,1,3,1,'START',0.0);
INSERT INTO "events" VALUES(5,'mixer',5,1.7976378012011680603e+09,7,1,1,3,1,'START',0.0);
CREATE TABLE imported_files (
	kind TEXT NOT NULL,
	name TEXT NOT NULL,
	digest TEXT NOT NULL,
	PRIMARY KEY (kind, name)
);
INSERT INTO "imported_files" VALUES('pages','main','a5b08ae38fb3d94d122e94bfcd4646af91c4b2d62fa6e3c6a702567eb0f9c442');
INSERT INTO "imported_files" VALUES('messages','plant','c0ae30be352b95b36f582fa8b7f382cbdd45fcb1800fbcfac534d98d79fb0712');
CREATE TABLE pins (
	name TEXT NOT NULL,
	hash TEXT NOT NULL,
	PRIMARY KEY (name)
);
INSERT INTO "pins" VALUES('lead','$argon2id$v=19$m=19456,t=2,p=1$ZFB1JpbWv36tToNBkWy9lg$t4irf3dvzb8OKiMiaT1/G1WmPJNxRVhXqo1B4+ENEXw');
CREATE TABLE queues (
	terminal TEXT NOT NULL,
	removed BIGINT NOT NULL,
	dropped BIGINT NOT NULL,
	expired BIGINT NOT NULL,
	PRIMARY KEY (terminal)
);
INSERT INTO "queues" VALUES('mixer',1,0,0);
CREATE TABLE retained (
	owner TEXT NOT NULL,
	tag TEXT NOT NULL,
	value TEXT NOT NULL,
	PRIMARY KEY (owner, tag)
);
INSERT INTO "retained" VALUES('mixer','limit','1500');
INSERT INTO "retained" VALUES('mixer','batch','"B-17"');
INSERT INTO "retained" VALUES('mapping:mixer.yaml','shift','3');
CREATE TABLE revision_files (
	revision_id INTEGER NOT NULL,
	name TEXT NOT NULL,
	data BLOB NOT NULL,
	PRIMARY KEY (revision_id, name),
	FOREIGN KEY(revision_id) REFERENCES revisions (id)
);
INSERT INTO "revision_files" VALUES(4,'logo.pbm',X'5031203120312030');
CREATE TABLE revisions (
	id INTEGER NOT NULL PRIMARY KEY AUTOINCREMENT,
	kind TEXT NOT NULL,
	name TEXT NOT NULL,
	number INTEGER NOT NULL,
	time DOUBLE NOT NULL,
	author TEXT NOT NULL,
	comment TEXT NOT NULL,
	source TEXT NOT NULL,
	digest TEXT NOT NULL,
	based_on INTEGER,
	body TEXT NOT NULL,
	CONSTRAINT uq_revisions_kind_name_number UNIQUE (kind, name, number)
);
INSERT INTO "revisions" VALUES(1,'pages','main',1,1.79763779960474157334e+09,'gateway','Imported from main.pages.yaml, which the configuration names','/srv/plant/main.pages.yaml','a5b08ae38fb3d94d122e94bfcd4646af91c4b2d62fa6e3c6a702567eb0f9c442',NULL,'pages: [{number: 1, text: "[START]\nSpeed {speed:5d}", buttons: {START: {momentary: start}}}]
');
INSERT INTO "revisions" VALUES(2,'messages','plant',1,1.79763779960759019849e+09,'gateway','Imported from plant.csv, which the configuration names','/srv/plant/plant.csv','c0ae30be352b95b36f582fa8b7f382cbdd45fcb1800fbcfac534d98d79fb0712',NULL,'{"number":1,"text":"Hopper low"}
');
INSERT INTO "revisions" VALUES(3,'messages','plant',2,1.79763780326482796667e+09,'admin','German texts','','32252f7691bff0eef39fa571a6e005c4f60cf8c39d4ba43e70411649101249df',NULL,'{"number":1,"text":"Hopper low","text_de":"Trichter fast leer"}
{"number":2,"priority":7,"text":"Limit {limit:4d}","text_de":"Höchstens {limit:4d}"}
');
INSERT INTO "revisions" VALUES(4,'pages','main',2,1.79763780332869052883e+09,'admin','A logo','','cd63499e0cb36643e8fdadd884c1e6c3dd094217a7160c1d92bbcacba2ea2581',NULL,'pages:
  - number: 1
    text: Batch {batch:4}
    images: [{file: logo.pbm, row: 5, column: 1, width: 2, height: 1}]
');
CREATE TABLE tokens (
	name TEXT NOT NULL,
	role TEXT NOT NULL,
	digest TEXT NOT NULL,
	created DOUBLE NOT NULL,
	created_by TEXT NOT NULL,
	PRIMARY KEY (name)
);
CREATE TABLE users (
	name TEXT NOT NULL,
	role TEXT NOT NULL,
	password_hash TEXT NOT NULL,
	PRIMARY KEY (name)
);
INSERT INTO "users" VALUES('scada','operator','$argon2id$v=19$m=19456,t=2,p=1$DSaSm637R5hIxzEsqCGxFA$tVRQwLCYIgxMo1TLKtt4Y0I0N6bQfQUqyoxahnhyhOQ');
CREATE INDEX ix_events_time ON events (time);
CREATE INDEX ix_audit_time ON audit (time);
DELETE FROM "sqlite_sequence";
INSERT INTO "sqlite_sequence" VALUES('revisions',4);
INSERT INTO "sqlite_sequence" VALUES('audit',6);
INSERT INTO "sqlite_sequence" VALUES('events',5);
COMMIT;
