BEGIN TRANSACTION;
CREATE TABLE alembic_version (
	version_num VARCHAR(32) NOT NULL, 
	CONSTRAINT alembic_version_pkc PRIMARY KEY (version_num)
);
INSERT INTO "alembic_version" VALUES('0008');
CREATE TABLE alerts (
	id INTEGER NOT NULL, 
	incident_id INTEGER, 
	time DOUBLE NOT NULL, 
	body TEXT NOT NULL, 
	CONSTRAINT pk_alerts PRIMARY KEY (id), 
	CONSTRAINT fk_alerts_incident_id FOREIGN KEY(incident_id) REFERENCES incidents (id)
);
INSERT INTO "alerts" VALUES(1,1,1773403200.0,'{"id":"f7712d391d0c9449165f7e4a","event":"opened","time":1773403200.0,"incident":1,"severity":"action","signals":["result.censored"],"text":"ACTION till-1 Cu, on icp-1, set 2026-03-13T12:00:00Z: a result reads <2, past the action limit. Hold results and find the cause. Last good check: none.","series":2,"control":"till-1","analyte":"Cu","lot":null,"instrument":"icp-1","set":"2026-03-13T12:00:00Z","last_good":null,"recall":[]}');
INSERT INTO "alerts" VALUES(2,2,1773410400.0,'{"id":"ca5ce26db0d4280faf758c1d","event":"opened","time":1773410400.0,"incident":2,"severity":"action","signals":["acceptance.retest","range.warning","mean.action"],"text":"ACTION gold, lot L1, set s28: the mean 11.7 g/t is over the action limit 11.45 g/t; duplicates differ by 0.4 g/t, over the warning limit 0.332 g/t. Hold results and find the cause. Last good check: 13 Mar 2026 09:00. Recall 1 released sample: bar-1.","series":1,"control":"gold","analyte":null,"lot":"L1","instrument":null,"set":"s28","last_good":1773388800.0,"recall":["bar-1"]}');
INSERT INTO "alerts" VALUES(3,2,1773410400.0,'{"id":"c287152d4593f06a9d78f330","event":"closed","time":1773410400.0,"incident":2,"severity":"action","signals":["acceptance.retest","range.warning","mean.action","surplus.action"],"text":"CLOSED gold, lot L1: by op-1. Cause: a dirty cupel. Action: cleaned.","series":1,"control":"gold","analyte":null,"lot":"L1","instrument":null,"set":"s28","last_good":1773388800.0,"recall":["bar-1"]}');
INSERT INTO "alerts" VALUES(4,3,1773410400.0,'{"id":"d050ede06247309217b0a87d","event":"opened","time":1773410400.0,"incident":3,"severity":"warning","signals":["input.rejected"],"text":"WARNING labqc: input from mqtt was rejected (lab/results): not UTF-8, at byte 0. It is kept: mend the cause, then retry it.","series":null,"control":null,"analyte":null,"lot":null,"instrument":null,"set":null,"last_good":null,"recall":[]}');
CREATE TABLE attachments (
	alert_id INTEGER NOT NULL, 
	name TEXT NOT NULL, 
	page TEXT NOT NULL, 
	content BLOB NOT NULL, 
	CONSTRAINT pk_attachments PRIMARY KEY (alert_id), 
	CONSTRAINT fk_attachments_alert_id FOREIGN KEY(alert_id) REFERENCES alerts (id)
);
CREATE TABLE audit (
	id INTEGER NOT NULL, 
	time DOUBLE NOT NULL, 
	"by" TEXT NOT NULL, 
	action TEXT NOT NULL, 
	subject TEXT NOT NULL, 
	reason TEXT, 
	series_id INTEGER, 
	"before" TEXT NOT NULL, 
	"after" TEXT NOT NULL, 
	CONSTRAINT pk_audit PRIMARY KEY (id), 
	CONSTRAINT fk_audit_series_id FOREIGN KEY(series_id) REFERENCES series (id)
);
INSERT INTO "audit" VALUES(1,1772524800.0,'config','limits.configured','gold, lot L1, version 1','stated in the config',1,'null','{"replicates":2,"reference":"10.9","sigma_r":"1%","sigma_i":"0.2","rules":{"mean.trend":true}}');
INSERT INTO "audit" VALUES(2,1773392400.0,'config','limits.configured','till-1 Cu, on icp-1, version 1','stated in the config',2,'null','{"baseline":3}');
INSERT INTO "audit" VALUES(3,1773399600.0,'labqc','limits.learned','till-1 Cu, on icp-1, version 2','learned from 3 sets on 1 day; under 10 days may miss day-to-day variation',2,'{"reference":null,"sigma_m":null}','{"reference":"46.06667","sigma_m":"1.15036"}');
INSERT INTO "audit" VALUES(4,1773410400.0,'labqc','release.recalled','incident 2','gold, lot L1: after that time and before any good check, set s28 failed; measure the sample again, or exclude the result if it was wrong',NULL,'null','{"samples":["bar-1"]}');
INSERT INTO "audit" VALUES(5,1773410400.0,'op-1','incident.closed','incident 2, gold, lot L1','a dirty cupel',1,'{"state":"open"}','{"state":"closed","corrective_action":"cleaned","sums_restarted":true}');
INSERT INTO "audit" VALUES(6,1773410400.0,'source mqtt','result.corrected','gold, lot L1, result r3',NULL,1,'{"id":"r3","value":"10.86","time":"2026-03-04T08:00:00Z"}','{"id":"fix","value":"10.90","time":"2026-03-04T08:00:00Z"}');
INSERT INTO "audit" VALUES(7,1773410400.0,'op-1','result.excluded','gold, lot L1, result r1 = 10.85','spilled',1,'{"excluded":false}','{"excluded":true}');
INSERT INTO "audit" VALUES(8,1773410400.0,'op-1','note.added','gold, lot L1','new flux',1,'null','{"time":"2026-03-13T14:00:00Z"}');
INSERT INTO "audit" VALUES(9,1773410400.0,'op-1','limits.proposed','gold, lot L1, proposal 1','4 Mar 2026 09:00 to 13 Mar 2026 15:00: 11 sets on 10 days',1,'{"sigma_r":"1%","sigma_i":"0.2"}','{"sigma_r":"0.09828","sigma_i":"0.2499"}');
INSERT INTO "audit" VALUES(10,1773410400.0,'quality-lead','limits.approved','gold, lot L1, version 2','review',1,'{"sigma_r":"1%","sigma_i":"0.2"}','{"sigma_r":"0.09828","sigma_i":"0.2499"}');
INSERT INTO "audit" VALUES(11,1773410400.0,'op-1','silence.added','silence 1, control till-1','service',NULL,'null','{"until":"2026-03-13T15:00:00Z"}');
INSERT INTO "audit" VALUES(12,1773414000.0,'admin','user.added','user quality-lead',NULL,NULL,'null','{"role":"manager"}');
INSERT INTO "audit" VALUES(13,1773414000.0,'config','limits.configured','standard Ni, version 1','stated in the config',3,'null','{"preset":"panel","group":"standard","zone":"Europe/Berlin","group_series":2}');
INSERT INTO "audit" VALUES(14,1773414000.0,'config','limits.configured','standard Zn, version 1','stated in the config',4,'null','{"preset":"panel","group":"standard","zone":"Europe/Berlin","group_series":2}');
INSERT INTO "audit" VALUES(15,1773414000.0,'labqc','limits.learned','standard Ni, version 2','learned from 10 days; provisional',3,'{"reference":null,"sigma_m":null,"learned":[],"days":0,"dof":null}','{"reference":"5.028","sigma_m":"0.0246216","learned":["reference","sigma_m"],"days":10,"dof":9.0}');
INSERT INTO "audit" VALUES(16,1773414000.0,'labqc','limits.learned','standard Zn, version 2','learned from 10 days; provisional',4,'{"reference":null,"sigma_m":null,"learned":[],"days":0,"dof":null}','{"reference":"20.2","sigma_m":"0.156347","learned":["reference","sigma_m"],"days":10,"dof":9.0}');
INSERT INTO "audit" VALUES(17,1773414000.0,'quality-lead','review.signed','review of 2026-02','nothing to remark',NULL,'null','{"digest":"2d1fa5ad7ff41adb6dbb4913d24b757304f37fcd7b1d7d5371ac9647d5ca0868"}');
INSERT INTO "audit" VALUES(18,1773414000.0,'quality-lead','lot.added','gold, lot L2','a new bottle',NULL,'null','{"expires":null,"evaluation":true,"reference":null,"sigma_r":"0.09828","sigma_i":"0.2499","baseline":20}');
INSERT INTO "audit" VALUES(19,1773414000.0,'quality-lead','schedule.changed','control gold',NULL,NULL,'{"lots.L2.name":null,"lots.L2.evaluation":null}','{"lots.L2.name":"L2","lots.L2.evaluation":true}');
CREATE TABLE changes (
	id INTEGER NOT NULL, 
	token INTEGER NOT NULL, 
	detail TEXT NOT NULL, 
	CONSTRAINT pk_changes PRIMARY KEY (id)
);
INSERT INTO "changes" VALUES(1,2768016551509228732,'[[1],[],[]]');
INSERT INTO "changes" VALUES(2,3817410181931176212,'[[1],[],[]]');
INSERT INTO "changes" VALUES(3,152643507991534069,'[[1],[],[]]');
INSERT INTO "changes" VALUES(4,2389450277287226651,'[[1],[],[]]');
INSERT INTO "changes" VALUES(5,1024240105749218386,'[[1],[],[]]');
INSERT INTO "changes" VALUES(6,1190603989200807663,'[[1],[],[]]');
INSERT INTO "changes" VALUES(7,2114137329097195800,'[[1],[],[]]');
INSERT INTO "changes" VALUES(8,1093981204422596869,'[[1],[],[]]');
INSERT INTO "changes" VALUES(9,3880221831568924924,'[[1],[],[]]');
INSERT INTO "changes" VALUES(10,1789822806677242980,'[[1],[],[]]');
INSERT INTO "changes" VALUES(11,803491823314999667,'[[1],[],[]]');
INSERT INTO "changes" VALUES(12,930154547241867612,'[[2],[],[]]');
INSERT INTO "changes" VALUES(13,1209519675153625213,'[[2],[],[]]');
INSERT INTO "changes" VALUES(14,856516555224586599,'[[2],[],[]]');
INSERT INTO "changes" VALUES(15,2821206209600783163,'[[2],[1],[]]');
INSERT INTO "changes" VALUES(16,2631566722505762218,'[[2],[],[]]');
INSERT INTO "changes" VALUES(17,988665856463778783,'[[1],[2],[]]');
INSERT INTO "changes" VALUES(18,717178612933815672,'[[1],[],[]]');
INSERT INTO "changes" VALUES(19,4494286573021300915,'[[1],[2],[]]');
INSERT INTO "changes" VALUES(20,2596751971833792215,'[[1],[3],[]]');
INSERT INTO "changes" VALUES(21,843032868771288032,'[[1],[],[]]');
INSERT INTO "changes" VALUES(22,1102133698172467705,'[[1],[],[]]');
INSERT INTO "changes" VALUES(23,2435585105037402528,'[[1],[],[]]');
INSERT INTO "changes" VALUES(24,1325744359038414162,'[[3,4],[],[]]');
CREATE TABLE channel_states (
	channel TEXT NOT NULL, 
	holder TEXT, 
	held_until DOUBLE NOT NULL, 
	last_message DOUBLE, 
	not_before DOUBLE NOT NULL, 
	failing_since DOUBLE, 
	error TEXT, 
	faulted BOOLEAN NOT NULL, 
	CONSTRAINT pk_channel_states PRIMARY KEY (channel)
);
CREATE TABLE cursors (
	source TEXT NOT NULL, 
	"key" TEXT NOT NULL, 
	position TEXT NOT NULL, 
	detail TEXT NOT NULL, 
	CONSTRAINT pk_cursors PRIMARY KEY (source, "key")
);
CREATE TABLE deliveries (
	alert_id INTEGER NOT NULL, 
	channel TEXT NOT NULL, 
	attempts INTEGER NOT NULL, 
	time DOUBLE NOT NULL, 
	CONSTRAINT pk_deliveries PRIMARY KEY (alert_id, channel), 
	CONSTRAINT fk_deliveries_alert_id FOREIGN KEY(alert_id) REFERENCES alerts (id)
);
CREATE TABLE estimates (
	id INTEGER NOT NULL, 
	series_id INTEGER NOT NULL, 
	time DOUBLE NOT NULL, 
	since DOUBLE NOT NULL, 
	until DOUBLE NOT NULL, 
	sets INTEGER NOT NULL, 
	name TEXT, 
	mean DOUBLE, 
	s_r DOUBLE, 
	s_r_low DOUBLE, 
	s_r_high DOUBLE, 
	s_i DOUBLE, 
	s_i_low DOUBLE, 
	s_i_high DOUBLE, 
	bias DOUBLE, 
	detail TEXT NOT NULL, 
	CONSTRAINT pk_estimates PRIMARY KEY (id), 
	CONSTRAINT fk_estimates_series_id FOREIGN KEY(series_id) REFERENCES series (id)
);
INSERT INTO "estimates" VALUES(1,1,1773410400.0,1765634400.0,1773410400.0,12,'s_I(T)',10.96875,9.73182065871198431761e-02,6.97855220813246718281e-02,1.60646583282935823122e-01,2.31889465821486617791e-01,1.41553971842610065712e-01,6.18081935670741655641e-01,6.87499999999996447286e-02,'{"name":"s_I(T)","mean":10.96875,"s_r":0.09731820658711984,"s_r_df":12,"s_r_interval":[0.06978552208132467,0.16064658328293582],"s_i":0.23188946582148662,"s_i_df":4.421736333,"s_i_interval":[0.14155397184261007,0.6180819356707417],"s_r_percent":null,"s_i_percent":null,"s_i_general":null,"s_i_general_df":null,"s_i_general_interval":null,"bias":0.06874999999999964,"incomplete":0,"blunders":1,"understated":null,"reason":null,"findings":[],"shares":[{"source":"time","df":11,"variance":0.0483469696969697,"share":0.8361952056813788,"at_hand":0.0483469696969697},{"source":"repeatability","df":12,"variance":0.009470833333333336,"share":0.16380479431862108,"at_hand":0.009470833333333336}],"notes":["The estimate has 4 degrees of freedom; ISO 5725-3 advises 15."],"tests":[{"signal":"precision.degraded","of":"s_r","observed":0.055309049070571714,"expected":0.109,"p":0.9927620696750334,"found":false,"percent":false},{"signal":"precision.degraded","of":"s_I(T)","observed":0.05530904907057171,"expected":0.2,"p":0.9999791879649421,"found":false,"percent":false},{"signal":"precision.limits_too_wide","of":"s_r","observed":0.09731820658711984,"expected":0.109,"p":0.34599714201778387,"found":false,"percent":false},{"signal":"precision.limits_too_wide","of":"s_I(T)","observed":0.23188946582148662,"expected":0.2,"p":0.7527918621270293,"found":false,"percent":false},{"signal":"bias.significant","of":"mean","observed":10.902272727272727,"expected":10.9,"p":0.34089313230205975,"found":false,"percent":false},{"signal":"acceptance.frequent","of":"retest rate","observed":0.08333333333333333,"expected":0.05,"p":0.45963991233736334,"found":false,"percent":false}],"suspects":[{"set":"s28","test":"Cochran","statistic":0.7039155301363836,"critical":0.6527906372392469}],"without_suspects":{"sets":11,"name":"s_I(T)","mean":10.902272727272727,"s_r":0.055309049070571714,"s_r_df":11,"s_r_interval":[0.03918066216039612,0.09390801859814207],"s_i":0.05530904907057171,"s_i_df":11.0,"s_i_interval":[0.03918066216039611,0.09390801859814206],"s_r_percent":null,"s_i_percent":null},"comparisons":[],"uncertainty":{"u_rw":0.230396150930601,"u_bias":null,"u_c":null,"U":null,"U_percent":null,"k":2,"level":10.96875,"replicates":2,"days":1,"bias_from":null,"budget":[{"part":"u_rw","name":"control","u":0.230396150930601,"basis":"12 sets on 11 days","share":null}],"sets":12,"since":"2026-03-03T08:00:00Z","until":"2026-03-13T14:00:00Z","time":"2026-03-13T14:00:00Z","reason":"the uncertainty of the reference is not known; state reference_uncertainty, the certificate''s U divided by its k","notes":["From 12 sets, the SD is itself uncertain by 21 %.","The set s28 lies far from all the others, and counts in full. If it was a blunder, exclude it."]}}');
CREATE TABLE exclusions (
	id INTEGER NOT NULL, 
	result_id INTEGER NOT NULL, 
	excluded BOOLEAN NOT NULL, 
	time DOUBLE NOT NULL, 
	"by" TEXT NOT NULL, 
	reason TEXT NOT NULL, 
	CONSTRAINT pk_exclusions PRIMARY KEY (id), 
	CONSTRAINT fk_exclusions_result_id FOREIGN KEY(result_id) REFERENCES results (id)
);
INSERT INTO "exclusions" VALUES(1,1,1,1773410400.0,'op-1','spilled');
CREATE TABLE holds (
	id INTEGER NOT NULL, 
	kind TEXT NOT NULL, 
	control TEXT NOT NULL, 
	analyte TEXT, 
	lot TEXT, 
	instrument TEXT, 
	time DOUBLE NOT NULL, 
	far_out BOOLEAN NOT NULL, 
	text TEXT NOT NULL, 
	reject_id INTEGER, 
	result_id INTEGER, 
	incident_id INTEGER, 
	CONSTRAINT pk_holds PRIMARY KEY (id), 
	CONSTRAINT fk_holds_reject_id FOREIGN KEY(reject_id) REFERENCES rejects (id), 
	CONSTRAINT fk_holds_result_id FOREIGN KEY(result_id) REFERENCES results (id), 
	CONSTRAINT fk_holds_incident_id FOREIGN KEY(incident_id) REFERENCES incidents (id)
);
CREATE TABLE incident_series (
	incident_id INTEGER NOT NULL, 
	series_id INTEGER NOT NULL, 
	failed DOUBLE, 
	CONSTRAINT pk_incident_series PRIMARY KEY (incident_id, series_id), 
	CONSTRAINT fk_incident_series_incident_id FOREIGN KEY(incident_id) REFERENCES incidents (id), 
	CONSTRAINT fk_incident_series_series_id FOREIGN KEY(series_id) REFERENCES series (id)
);
CREATE TABLE incident_sets (
	incident_id INTEGER NOT NULL, 
	set_key TEXT NOT NULL, 
	CONSTRAINT pk_incident_sets PRIMARY KEY (incident_id, set_key), 
	CONSTRAINT fk_incident_sets_incident_id FOREIGN KEY(incident_id) REFERENCES incidents (id)
);
INSERT INTO "incident_sets" VALUES(1,'2026-03-13t12:00:00z2');
INSERT INTO "incident_sets" VALUES(2,'s281');
CREATE TABLE incidents (
	id INTEGER NOT NULL, 
	kind TEXT NOT NULL, 
	subject TEXT, 
	series_id INTEGER, 
	control TEXT, 
	analyte TEXT, 
	lot TEXT, 
	instrument TEXT, 
	severity TEXT NOT NULL, 
	signals TEXT NOT NULL, 
	"set" TEXT, 
	text TEXT NOT NULL, 
	since DOUBLE NOT NULL, 
	until DOUBLE NOT NULL, 
	failed DOUBLE, 
	last_good DOUBLE, 
	opened DOUBLE NOT NULL, 
	action_since DOUBLE, 
	told TEXT NOT NULL, 
	muted BOOLEAN NOT NULL, 
	reminded DOUBLE, 
	escalated DOUBLE, 
	acknowledged DOUBLE, 
	acknowledged_by TEXT, 
	ended DOUBLE, 
	ending TEXT, 
	closed_by TEXT, 
	cause TEXT, 
	corrective_action TEXT, fixed DOUBLE, recall TEXT DEFAULT '[]' NOT NULL, "group" TEXT, announce_at DOUBLE, run INTEGER, 
	CONSTRAINT pk_incidents PRIMARY KEY (id), 
	CONSTRAINT fk_incidents_series_id FOREIGN KEY(series_id) REFERENCES series (id)
);
INSERT INTO "incidents" VALUES(1,'chart','chart 2',2,'till-1','Cu',NULL,'icp-1','action','["result.censored"]','2026-03-13T12:00:00Z','ACTION till-1 Cu, on icp-1, set 2026-03-13T12:00:00Z: a result reads <2, past the action limit. Hold results and find the cause. Last good check: none.',1773403200.0,1773403200.0,1773403200.0,NULL,1773403200.0,1773403200.0,'["lims"]',0,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,'[]',NULL,NULL,NULL);
INSERT INTO "incidents" VALUES(2,'chart',NULL,1,'gold',NULL,'L1',NULL,'action','["acceptance.retest","range.warning","mean.action","surplus.action"]','s28','ACTION gold, lot L1, set s28: the mean 11.7 g/t is over the action limit 11.45 g/t; duplicates differ by 0.4 g/t, over the warning limit 0.332 g/t. Hold results and find the cause. Last good check: 13 Mar 2026 09:00.',1773410400.0,1773410400.0,1773410400.0,1773388800.0,1773410400.0,1773410400.0,'["lims"]',0,NULL,NULL,1773410400.0,'op-1',1773410400.0,'closed','op-1','a dirty cupel','cleaned',NULL,'["bar-1"]',NULL,NULL,NULL);
INSERT INTO "incidents" VALUES(3,'input.rejected','input.rejected mqtt',NULL,NULL,NULL,NULL,NULL,'warning','["input.rejected"]',NULL,'WARNING labqc: input from mqtt was rejected (lab/results): not UTF-8, at byte 0. It is kept: mend the cause, then retry it.',1773410400.0,1773410400.0,NULL,NULL,1773410400.0,NULL,'["lims"]',0,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,'[]',NULL,NULL,NULL);
CREATE TABLE lot_changes (
	id INTEGER NOT NULL, 
	time DOUBLE NOT NULL, 
	"by" TEXT NOT NULL, 
	control TEXT NOT NULL, 
	lot TEXT NOT NULL, 
	settings TEXT NOT NULL, 
	configured TEXT NOT NULL, 
	CONSTRAINT pk_lot_changes PRIMARY KEY (id)
);
INSERT INTO "lot_changes" VALUES(1,1773414000.0,'quality-lead','gold','L2','{"expires":null,"evaluation":true,"reference":null,"sigma_r":"0.09828","sigma_i":"0.2499","baseline":20}','{}');
CREATE TABLE marks (
	name TEXT NOT NULL, 
	time DOUBLE NOT NULL, 
	CONSTRAINT pk_marks PRIMARY KEY (name)
);
CREATE TABLE node_channels (
	node TEXT NOT NULL, 
	channel TEXT NOT NULL, 
	seen DOUBLE NOT NULL, 
	CONSTRAINT pk_node_channels PRIMARY KEY (node, channel)
);
CREATE TABLE notes (
	id INTEGER NOT NULL, 
	series_id INTEGER NOT NULL, 
	time DOUBLE NOT NULL, 
	"by" TEXT NOT NULL, 
	text TEXT NOT NULL, 
	CONSTRAINT pk_notes PRIMARY KEY (id), 
	CONSTRAINT fk_notes_series_id FOREIGN KEY(series_id) REFERENCES series (id)
);
INSERT INTO "notes" VALUES(1,1,1773410400.0,'op-1','new flux');
CREATE TABLE outbox (
	alert_id INTEGER NOT NULL, 
	channel TEXT NOT NULL, 
	status TEXT NOT NULL, 
	attempts INTEGER NOT NULL, 
	error TEXT, 
	CONSTRAINT pk_outbox PRIMARY KEY (alert_id, channel), 
	CONSTRAINT fk_outbox_alert_id FOREIGN KEY(alert_id) REFERENCES alerts (id)
);
INSERT INTO "outbox" VALUES(1,'lims','pending',0,NULL);
INSERT INTO "outbox" VALUES(2,'lims','pending',0,NULL);
INSERT INTO "outbox" VALUES(3,'lims','pending',0,NULL);
INSERT INTO "outbox" VALUES(4,'lims','pending',0,NULL);
CREATE TABLE proposals (
	id INTEGER NOT NULL, 
	series_id INTEGER NOT NULL, 
	replaces INTEGER NOT NULL, 
	made DOUBLE NOT NULL, 
	"by" TEXT NOT NULL, 
	basis TEXT NOT NULL, 
	points INTEGER NOT NULL, 
	signalled INTEGER NOT NULL, 
	would_signal INTEGER NOT NULL, 
	"plan" TEXT NOT NULL, warning TEXT, supersedes INTEGER, rejected DOUBLE, 
	CONSTRAINT pk_proposals PRIMARY KEY (id), 
	CONSTRAINT fk_proposals_series_id FOREIGN KEY(series_id) REFERENCES series (id)
);
INSERT INTO "proposals" VALUES(1,1,1,1773410400.0,'op-1','4 Mar 2026 09:00 to 13 Mar 2026 15:00: 11 sets on 10 days',11,1,1,'{"replicates":2,"retest":"double","conditions":"repeatability","reference":"10.9","sigma_r":"0.09828","r":null,"sigma_i":"0.2499","sigma_m":null,"baseline":null,"routine":false,"set_timeout":14400.0,"cusum_k":0.5,"cusum_h":4.79,"ewma_lambda":0.2,"ewma_l":3.0,"rules":{"mean.trend":true},"lower_limit":null,"upper_limit":null,"side":"both","edition":2,"preset":null,"group":null,"zone":"UTC","false_alarms":0.02,"group_series":1,"group_controls":1,"negligible":null,"learned":[],"days":0,"learns_from":null,"dof":null,"dof_within":null}','the mean chart''s σ 0.24 is 16 times the SD of the last 11 sets',NULL,NULL);
CREATE TABLE publications (
	id INTEGER NOT NULL, 
	node TEXT NOT NULL, 
	topic TEXT NOT NULL, 
	payload TEXT NOT NULL, 
	CONSTRAINT pk_publications PRIMARY KEY (id)
);
INSERT INTO "publications" VALUES(1,'labqc','labqc/verdicts/gold','{"control":"gold","analyte":null,"set":"s1","values":[10.85,10.95],"status":"accepted","final":10.9,"basis":"mean","n":2,"more":0,"signals":[],"severity":null,"surplus":[],"lot":"L1","instrument":null,"unit":"g/t","time":"2026-03-03T08:00:00Z","version":1,"mean":10.9,"range":0.1,"z":0.0,"cusum_high":0.0,"cusum_low":0.0,"score":null,"run":null,"text":"Final result 10.9 g/t, the mean of 2."}');
INSERT INTO "publications" VALUES(2,'labqc','labqc/verdicts/gold','{"control":"gold","analyte":null,"set":"s3","values":[10.86,10.94],"status":"accepted","final":10.9,"basis":"mean","n":2,"more":0,"signals":[],"severity":null,"surplus":[],"lot":"L1","instrument":null,"unit":"g/t","time":"2026-03-04T08:00:00Z","version":1,"mean":10.9,"range":0.08,"z":0.0,"cusum_high":0.0,"cusum_low":0.0,"score":null,"run":null,"text":"Final result 10.9 g/t, the mean of 2."}');
INSERT INTO "publications" VALUES(3,'labqc','labqc/verdicts/gold','{"control":"gold","analyte":null,"set":"s5","values":[10.87,10.93],"status":"accepted","final":10.9,"basis":"mean","n":2,"more":0,"signals":[],"severity":null,"surplus":[],"lot":"L1","instrument":null,"unit":"g/t","time":"2026-03-05T08:00:00Z","version":1,"mean":10.9,"range":0.06,"z":0.0,"cusum_high":0.0,"cusum_low":0.0,"score":null,"run":null,"text":"Final result 10.9 g/t, the mean of 2."}');
INSERT INTO "publications" VALUES(4,'labqc','labqc/verdicts/gold','{"control":"gold","analyte":null,"set":"s7","values":[10.88,10.95],"status":"accepted","final":10.915,"basis":"mean","n":2,"more":0,"signals":[],"severity":null,"surplus":[],"lot":"L1","instrument":null,"unit":"g/t","time":"2026-03-06T08:00:00Z","version":1,"mean":10.915,"range":0.07,"z":0.0812778346636413,"cusum_high":0.0,"cusum_low":0.0,"score":null,"run":null,"text":"Final result 10.915 g/t, the mean of 2."}');
INSERT INTO "publications" VALUES(5,'labqc','labqc/verdicts/gold','{"control":"gold","analyte":null,"set":"s9","values":[10.85,10.94],"status":"accepted","final":10.895,"basis":"mean","n":2,"more":0,"signals":[],"severity":null,"surplus":[],"lot":"L1","instrument":null,"unit":"g/t","time":"2026-03-07T08:00:00Z","version":1,"mean":10.895,"range":0.09,"z":-0.027092611554547102,"cusum_high":0.0,"cusum_low":0.0,"score":null,"run":null,"text":"Final result 10.895 g/t, the mean of 2."}');
INSERT INTO "publications" VALUES(6,'labqc','labqc/verdicts/gold','{"control":"gold","analyte":null,"set":"s11","values":[10.86,10.93],"status":"accepted","final":10.895,"basis":"mean","n":2,"more":0,"signals":[],"severity":null,"surplus":[],"lot":"L1","instrument":null,"unit":"g/t","time":"2026-03-08T08:00:00Z","version":1,"mean":10.895,"range":0.07,"z":-0.027092611554547102,"cusum_high":0.0,"cusum_low":0.0,"score":null,"run":null,"text":"Final result 10.895 g/t, the mean of 2."}');
INSERT INTO "publications" VALUES(7,'labqc','labqc/verdicts/gold','{"control":"gold","analyte":null,"set":"s13","values":[10.87,10.95],"status":"accepted","final":10.91,"basis":"mean","n":2,"more":0,"signals":[],"severity":null,"surplus":[],"lot":"L1","instrument":null,"unit":"g/t","time":"2026-03-09T08:00:00Z","version":1,"mean":10.91,"range":0.08,"z":0.054185223109094204,"cusum_high":0.0,"cusum_low":0.0,"score":null,"run":null,"text":"Final result 10.91 g/t, the mean of 2."}');
INSERT INTO "publications" VALUES(8,'labqc','labqc/verdicts/gold','{"control":"gold","analyte":null,"set":"s15","values":[10.88,10.94],"status":"accepted","final":10.91,"basis":"mean","n":2,"more":0,"signals":[],"severity":null,"surplus":[],"lot":"L1","instrument":null,"unit":"g/t","time":"2026-03-10T08:00:00Z","version":1,"mean":10.91,"range":0.06,"z":0.054185223109094204,"cusum_high":0.0,"cusum_low":0.0,"score":null,"run":null,"text":"Final result 10.91 g/t, the mean of 2."}');
INSERT INTO "publications" VALUES(9,'labqc','labqc/verdicts/gold','{"control":"gold","analyte":null,"set":"s17","values":[10.85,10.93],"status":"accepted","final":10.89,"basis":"mean","n":2,"more":0,"signals":[],"severity":null,"surplus":[],"lot":"L1","instrument":null,"unit":"g/t","time":"2026-03-11T08:00:00Z","version":1,"mean":10.89,"range":0.08,"z":-0.054185223109094204,"cusum_high":0.0,"cusum_low":0.0,"score":null,"run":null,"text":"Final result 10.89 g/t, the mean of 2."}');
INSERT INTO "publications" VALUES(10,'labqc','labqc/verdicts/gold','{"control":"gold","analyte":null,"set":"s19","values":[10.86,10.95],"status":"accepted","final":10.905,"basis":"mean","n":2,"more":0,"signals":[],"severity":null,"surplus":[],"lot":"L1","instrument":null,"unit":"g/t","time":"2026-03-12T08:00:00Z","version":1,"mean":10.905,"range":0.09,"z":0.027092611554547102,"cusum_high":0.0,"cusum_low":0.0,"score":null,"run":null,"text":"Final result 10.905 g/t, the mean of 2."}');
INSERT INTO "publications" VALUES(11,'labqc','labqc/verdicts/gold','{"control":"gold","analyte":null,"set":"s21","values":[10.87,10.94],"status":"accepted","final":10.905,"basis":"mean","n":2,"more":0,"signals":[],"severity":null,"surplus":[],"lot":"L1","instrument":null,"unit":"g/t","time":"2026-03-13T08:00:00Z","version":1,"mean":10.905,"range":0.07,"z":0.027092611554547102,"cusum_high":0.0,"cusum_low":0.0,"score":null,"run":null,"text":"Final result 10.905 g/t, the mean of 2."}');
INSERT INTO "publications" VALUES(12,'labqc','labqc/verdicts/till-1/Cu','{"control":"till-1","analyte":"Cu","set":"2026-03-13T09:00:00Z","values":[46.1],"status":"unchecked","final":46.1,"basis":"mean","n":1,"more":0,"signals":[],"severity":null,"surplus":[],"lot":null,"instrument":"icp-1","unit":"mg/kg","time":"2026-03-13T09:00:00Z","version":1,"mean":46.1,"range":null,"z":null,"cusum_high":null,"cusum_low":null,"score":null,"run":null,"text":"Final result 46.1 mg/kg."}');
INSERT INTO "publications" VALUES(13,'labqc','labqc/verdicts/till-1/Cu','{"control":"till-1","analyte":"Cu","set":"2026-03-13T10:00:00Z","values":[44.9],"status":"unchecked","final":44.9,"basis":"mean","n":1,"more":0,"signals":[],"severity":null,"surplus":[],"lot":null,"instrument":"icp-1","unit":"mg/kg","time":"2026-03-13T10:00:00Z","version":1,"mean":44.9,"range":null,"z":null,"cusum_high":null,"cusum_low":null,"score":null,"run":null,"text":"Final result 44.9 mg/kg."}');
INSERT INTO "publications" VALUES(14,'labqc','labqc/verdicts/till-1/Cu','{"control":"till-1","analyte":"Cu","set":"2026-03-13T11:00:00Z","values":[47.2],"status":"unchecked","final":47.2,"basis":"mean","n":1,"more":0,"signals":[],"severity":null,"surplus":[],"lot":null,"instrument":"icp-1","unit":"mg/kg","time":"2026-03-13T11:00:00Z","version":1,"mean":47.2,"range":null,"z":null,"cusum_high":null,"cusum_low":null,"score":null,"run":null,"text":"Final result 47.2 mg/kg."}');
INSERT INTO "publications" VALUES(15,'labqc','labqc/verdicts/till-1/Cu','{"control":"till-1","analyte":"Cu","set":"2026-03-13T12:00:00Z","values":["<2"],"status":"unchecked","final":null,"basis":null,"n":1,"more":0,"signals":["result.censored"],"severity":"action","surplus":[],"lot":null,"instrument":"icp-1","unit":"mg/kg","time":"2026-03-13T12:00:00Z","version":2,"mean":null,"range":null,"z":null,"cusum_high":null,"cusum_low":null,"score":null,"run":null,"text":"No final result."}');
INSERT INTO "publications" VALUES(16,'labqc','labqc/verdicts/till-1/Cu','{"control":"till-1","analyte":"Cu","set":"2026-03-13T13:00:00Z","values":[45.8],"status":"unchecked","final":45.8,"basis":"mean","n":1,"more":0,"signals":[],"severity":null,"surplus":[],"lot":null,"instrument":"icp-1","unit":"mg/kg","time":"2026-03-13T13:00:00Z","version":2,"mean":45.8,"range":null,"z":-0.23181438853923989,"cusum_high":0.0,"cusum_low":0.0,"score":null,"run":null,"text":"Final result 45.8 mg/kg."}');
INSERT INTO "publications" VALUES(17,'labqc','labqc/verdicts/gold','{"control":"gold","analyte":null,"set":"s28","values":[11.9,11.5,11.6,11.7],"status":"accepted","final":11.675,"basis":"mean","n":4,"more":0,"signals":["acceptance.retest","range.warning","mean.action","surplus.action"],"severity":"action","surplus":[11.8],"lot":"L1","instrument":null,"unit":"g/t","time":"2026-03-13T14:00:00Z","version":1,"mean":11.7,"range":0.4,"z":4.334817848727536,"cusum_high":3.8348178487,"cusum_low":0.0,"score":null,"run":null,"text":"Final result 11.675 g/t, the mean of 4."}');
INSERT INTO "publications" VALUES(18,'labqc','labqc/verdicts/gold','{"control":"gold","analyte":null,"set":"s3","values":[10.90,10.94],"status":"accepted","final":10.92,"basis":"mean","n":2,"more":0,"signals":[],"severity":null,"surplus":[],"lot":"L1","instrument":null,"unit":"g/t","time":"2026-03-04T08:00:00Z","version":1,"mean":10.92,"range":0.04,"z":0.10837044621818841,"cusum_high":0.0,"cusum_low":0.0,"score":null,"run":null,"text":"Final result 10.92 g/t, the mean of 2."}');
INSERT INTO "publications" VALUES(19,'labqc','labqc/verdicts/gold','{"control":"gold","analyte":null,"set":"s1","values":[10.95],"status":"waiting","final":null,"basis":null,"n":1,"more":1,"signals":[],"severity":null,"surplus":[],"lot":"L1","instrument":null,"unit":"g/t","time":"2026-03-03T08:00:00Z","version":1,"mean":null,"range":null,"z":null,"cusum_high":null,"cusum_low":null,"score":null,"run":null,"text":"Measure 1 more."}');
CREATE TABLE refolds (
	series_id INTEGER NOT NULL, 
	"group" TEXT NOT NULL, 
	since DOUBLE NOT NULL, 
	until DOUBLE NOT NULL, 
	why TEXT NOT NULL, 
	"by" TEXT NOT NULL, 
	live BOOLEAN NOT NULL, 
	CONSTRAINT pk_refolds PRIMARY KEY (series_id, "group")
);
CREATE TABLE rejects (
	id INTEGER NOT NULL, 
	digest TEXT NOT NULL, 
	received DOUBLE NOT NULL, 
	source TEXT NOT NULL, 
	place TEXT NOT NULL, 
	cause TEXT NOT NULL, 
	state TEXT NOT NULL, 
	raw BLOB NOT NULL, cut_from INTEGER, 
	CONSTRAINT pk_rejects PRIMARY KEY (id), 
	CONSTRAINT uq_rejects_digest UNIQUE (digest)
);
INSERT INTO "rejects" VALUES(1,'f21b7f8bd9aa6afc92347fe73a899fb7',1773410400.0,'mqtt','lab/results','not UTF-8, at byte 0','open',X'FF3F',NULL);
CREATE TABLE releases (
	id INTEGER NOT NULL, 
	sample TEXT NOT NULL, 
	question TEXT NOT NULL, 
	at DOUBLE NOT NULL, 
	posted DOUBLE NOT NULL, 
	"by" TEXT NOT NULL, 
	override TEXT, 
	answer TEXT NOT NULL, 
	state TEXT NOT NULL, 
	recalled DOUBLE, 
	recall_reason TEXT, 
	incident_id INTEGER, 
	overridden TEXT NOT NULL, 
	CONSTRAINT pk_releases PRIMARY KEY (id), 
	CONSTRAINT fk_releases_incident_id FOREIGN KEY(incident_id) REFERENCES incidents (id)
);
INSERT INTO "releases" VALUES(1,'bar-1','{"control": "gold", "analyte": null, "lot": null, "instrument": null}',1773406800.0,1773406800.0,'op-1',NULL,'{"at":"2026-03-13T13:00:00Z","release":true,"in_control":true,"provisional":false,"reasons":[],"checks":[{"series":1,"control":"gold","analyte":null,"lot":"L1","instrument":null,"unit":"g/t","set":"s21","time":"2026-03-13T08:00:00Z","signals":[],"measured_on":null,"version":1,"provisional":false}]}','recalled',1773410400.0,'gold, lot L1: after that time and before any good check, set s28 failed; measure the sample again, or exclude the result if it was wrong',2,'[]');
CREATE TABLE renames (
	name TEXT NOT NULL, 
	first_name TEXT NOT NULL, 
	CONSTRAINT pk_renames PRIMARY KEY (name)
);
CREATE TABLE restarts (
	series_id INTEGER NOT NULL, 
	time DOUBLE NOT NULL, 
	CONSTRAINT pk_restarts PRIMARY KEY (series_id, time), 
	CONSTRAINT fk_restarts_series_id FOREIGN KEY(series_id) REFERENCES series (id)
);
INSERT INTO "restarts" VALUES(1,1.77341040000000023848e+09);
CREATE TABLE results (
	id INTEGER NOT NULL, 
	identity TEXT NOT NULL, 
	series_id INTEGER NOT NULL, 
	time DOUBLE NOT NULL, 
	replicate INTEGER NOT NULL, 
	value TEXT NOT NULL, 
	"set" TEXT, 
	sent_id TEXT, 
	analyte TEXT, 
	operator TEXT, 
	instrument TEXT, 
	calibration TEXT, 
	corrects TEXT, 
	arrival INTEGER, 
	received DOUBLE NOT NULL, 
	source TEXT NOT NULL, 
	place TEXT NOT NULL, 
	raw TEXT NOT NULL, run TEXT, recurring BOOLEAN, imported BOOLEAN, 
	CONSTRAINT pk_results PRIMARY KEY (id), 
	CONSTRAINT fk_results_series_id FOREIGN KEY(series_id) REFERENCES series (id), 
	CONSTRAINT uq_results_identity UNIQUE (identity)
);
INSERT INTO "results" VALUES(1,'r1gold',1,1772524800.0,0,'10.85','s1','r1',NULL,NULL,NULL,NULL,NULL,NULL,1772524800.0,'mqtt','lab/results','{"id": "r1", "value": "10.85", "control": "gold", "time": "2026-03-03T08:00:00Z", "set": "s1", "lot": "L1"}',NULL,NULL,0);
INSERT INTO "results" VALUES(2,'r2gold',1,1772524800.0,0,'10.95','s1','r2',NULL,NULL,NULL,NULL,NULL,NULL,1772524800.0,'mqtt','lab/results','{"id": "r2", "value": "10.95", "control": "gold", "time": "2026-03-03T08:00:00Z", "set": "s1", "lot": "L1"}',NULL,NULL,0);
INSERT INTO "results" VALUES(3,'r3gold',1,1772611200.0,0,'10.86','s3','r3',NULL,NULL,NULL,NULL,NULL,NULL,1772611200.0,'mqtt','lab/results','{"id": "r3", "value": "10.86", "control": "gold", "time": "2026-03-04T08:00:00Z", "set": "s3", "lot": "L1"}',NULL,NULL,0);
INSERT INTO "results" VALUES(4,'r4gold',1,1772611200.0,0,'10.94','s3','r4',NULL,NULL,NULL,NULL,NULL,NULL,1772611200.0,'mqtt','lab/results','{"id": "r4", "value": "10.94", "control": "gold", "time": "2026-03-04T08:00:00Z", "set": "s3", "lot": "L1"}',NULL,NULL,0);
INSERT INTO "results" VALUES(5,'r5gold',1,1772697600.0,0,'10.87','s5','r5',NULL,NULL,NULL,NULL,NULL,NULL,1772697600.0,'mqtt','lab/results','{"id": "r5", "value": "10.87", "control": "gold", "time": "2026-03-05T08:00:00Z", "set": "s5", "lot": "L1"}',NULL,NULL,0);
INSERT INTO "results" VALUES(6,'r6gold',1,1772697600.0,0,'10.93','s5','r6',NULL,NULL,NULL,NULL,NULL,NULL,1772697600.0,'mqtt','lab/results','{"id": "r6", "value": "10.93", "control": "gold", "time": "2026-03-05T08:00:00Z", "set": "s5", "lot": "L1"}',NULL,NULL,0);
INSERT INTO "results" VALUES(7,'r7gold',1,1772784000.0,0,'10.88','s7','r7',NULL,NULL,NULL,NULL,NULL,NULL,1772784000.0,'mqtt','lab/results','{"id": "r7", "value": "10.88", "control": "gold", "time": "2026-03-06T08:00:00Z", "set": "s7", "lot": "L1"}',NULL,NULL,0);
INSERT INTO "results" VALUES(8,'r8gold',1,1772784000.0,0,'10.95','s7','r8',NULL,NULL,NULL,NULL,NULL,NULL,1772784000.0,'mqtt','lab/results','{"id": "r8", "value": "10.95", "control": "gold", "time": "2026-03-06T08:00:00Z", "set": "s7", "lot": "L1"}',NULL,NULL,0);
INSERT INTO "results" VALUES(9,'r9gold',1,1772870400.0,0,'10.85','s9','r9',NULL,NULL,NULL,NULL,NULL,NULL,1772870400.0,'mqtt','lab/results','{"id": "r9", "value": "10.85", "control": "gold", "time": "2026-03-07T08:00:00Z", "set": "s9", "lot": "L1"}',NULL,NULL,0);
INSERT INTO "results" VALUES(10,'r10gold',1,1772870400.0,0,'10.94','s9','r10',NULL,NULL,NULL,NULL,NULL,NULL,1772870400.0,'mqtt','lab/results','{"id": "r10", "value": "10.94", "control": "gold", "time": "2026-03-07T08:00:00Z", "set": "s9", "lot": "L1"}',NULL,NULL,0);
INSERT INTO "results" VALUES(11,'r11gold',1,1772956800.0,0,'10.86','s11','r11',NULL,NULL,NULL,NULL,NULL,NULL,1772956800.0,'mqtt','lab/results','{"id": "r11", "value": "10.86", "control": "gold", "time": "2026-03-08T08:00:00Z", "set": "s11", "lot": "L1"}',NULL,NULL,0);
INSERT INTO "results" VALUES(12,'r12gold',1,1772956800.0,0,'10.93','s11','r12',NULL,NULL,NULL,NULL,NULL,NULL,1772956800.0,'mqtt','lab/results','{"id": "r12", "value": "10.93", "control": "gold", "time": "2026-03-08T08:00:00Z", "set": "s11", "lot": "L1"}',NULL,NULL,0);
INSERT INTO "results" VALUES(13,'r13gold',1,1773043200.0,0,'10.87','s13','r13',NULL,NULL,NULL,NULL,NULL,NULL,1773043200.0,'mqtt','lab/results','{"id": "r13", "value": "10.87", "control": "gold", "time": "2026-03-09T08:00:00Z", "set": "s13", "lot": "L1"}',NULL,NULL,0);
INSERT INTO "results" VALUES(14,'r14gold',1,1773043200.0,0,'10.95','s13','r14',NULL,NULL,NULL,NULL,NULL,NULL,1773043200.0,'mqtt','lab/results','{"id": "r14", "value": "10.95", "control": "gold", "time": "2026-03-09T08:00:00Z", "set": "s13", "lot": "L1"}',NULL,NULL,0);
INSERT INTO "results" VALUES(15,'r15gold',1,1773129600.0,0,'10.88','s15','r15',NULL,NULL,NULL,NULL,NULL,NULL,1773129600.0,'mqtt','lab/results','{"id": "r15", "value": "10.88", "control": "gold", "time": "2026-03-10T08:00:00Z", "set": "s15", "lot": "L1"}',NULL,NULL,0);
INSERT INTO "results" VALUES(16,'r16gold',1,1773129600.0,0,'10.94','s15','r16',NULL,NULL,NULL,NULL,NULL,NULL,1773129600.0,'mqtt','lab/results','{"id": "r16", "value": "10.94", "control": "gold", "time": "2026-03-10T08:00:00Z", "set": "s15", "lot": "L1"}',NULL,NULL,0);
INSERT INTO "results" VALUES(17,'r17gold',1,1773216000.0,0,'10.85','s17','r17',NULL,NULL,NULL,NULL,NULL,NULL,1773216000.0,'mqtt','lab/results','{"id": "r17", "value": "10.85", "control": "gold", "time": "2026-03-11T08:00:00Z", "set": "s17", "lot": "L1"}',NULL,NULL,0);
INSERT INTO "results" VALUES(18,'r18gold',1,1773216000.0,0,'10.93','s17','r18',NULL,NULL,NULL,NULL,NULL,NULL,1773216000.0,'mqtt','lab/results','{"id": "r18", "value": "10.93", "control": "gold", "time": "2026-03-11T08:00:00Z", "set": "s17", "lot": "L1"}',NULL,NULL,0);
INSERT INTO "results" VALUES(19,'r19gold',1,1773302400.0,0,'10.86','s19','r19',NULL,NULL,NULL,NULL,NULL,NULL,1773302400.0,'mqtt','lab/results','{"id": "r19", "value": "10.86", "control": "gold", "time": "2026-03-12T08:00:00Z", "set": "s19", "lot": "L1"}',NULL,NULL,0);
INSERT INTO "results" VALUES(20,'r20gold',1,1773302400.0,0,'10.95','s19','r20',NULL,NULL,NULL,NULL,NULL,NULL,1773302400.0,'mqtt','lab/results','{"id": "r20", "value": "10.95", "control": "gold", "time": "2026-03-12T08:00:00Z", "set": "s19", "lot": "L1"}',NULL,NULL,0);
INSERT INTO "results" VALUES(21,'r21gold',1,1773388800.0,0,'10.87','s21','r21',NULL,NULL,NULL,NULL,NULL,NULL,1773388800.0,'mqtt','lab/results','{"id": "r21", "value": "10.87", "control": "gold", "time": "2026-03-13T08:00:00Z", "set": "s21", "lot": "L1"}',NULL,NULL,0);
INSERT INTO "results" VALUES(22,'r22gold',1,1773388800.0,0,'10.94','s21','r22',NULL,NULL,NULL,NULL,NULL,NULL,1773388800.0,'mqtt','lab/results','{"id": "r22", "value": "10.94", "control": "gold", "time": "2026-03-13T08:00:00Z", "set": "s21", "lot": "L1"}',NULL,NULL,0);
INSERT INTO "results" VALUES(23,'r23till-1cu',2,1773392400.0,0,'46.1',NULL,'r23','Cu','op-1','icp-1',NULL,NULL,NULL,1773392400.0,'mqtt','lab/results','{"id": "r23", "value": 46.1, "control": "till-1", "time": "2026-03-13T09:00:00Z", "set": null, "analyte": "Cu", "instrument": "icp-1", "operator": "op-1"}',NULL,NULL,0);
INSERT INTO "results" VALUES(24,'r24till-1cu',2,1773396000.0,0,'44.9',NULL,'r24','Cu','op-1','icp-1',NULL,NULL,NULL,1773396000.0,'mqtt','lab/results','{"id": "r24", "value": 44.9, "control": "till-1", "time": "2026-03-13T10:00:00Z", "set": null, "analyte": "Cu", "instrument": "icp-1", "operator": "op-1"}',NULL,NULL,0);
INSERT INTO "results" VALUES(25,'r25till-1cu',2,1773399600.0,0,'47.2',NULL,'r25','Cu','op-1','icp-1',NULL,NULL,NULL,1773399600.0,'mqtt','lab/results','{"id": "r25", "value": 47.2, "control": "till-1", "time": "2026-03-13T11:00:00Z", "set": null, "analyte": "Cu", "instrument": "icp-1", "operator": "op-1"}',NULL,NULL,0);
INSERT INTO "results" VALUES(26,'r26till-1cu',2,1773403200.0,0,'<2',NULL,'r26','Cu','op-1','icp-1',NULL,NULL,NULL,1773403200.0,'mqtt','lab/results','{"id": "r26", "value": "<2", "control": "till-1", "time": "2026-03-13T12:00:00Z", "set": null, "analyte": "Cu", "instrument": "icp-1", "operator": "op-1"}',NULL,NULL,0);
INSERT INTO "results" VALUES(27,'r27till-1cu',2,1773406800.0,0,'45.8',NULL,'r27','Cu','op-1','icp-1',NULL,NULL,NULL,1773406800.0,'mqtt','lab/results','{"id": "r27", "value": 45.8, "control": "till-1", "time": "2026-03-13T13:00:00Z", "set": null, "analyte": "Cu", "instrument": "icp-1", "operator": "op-1"}',NULL,NULL,0);
INSERT INTO "results" VALUES(28,'r28gold',1,1773410400.0,0,'11.9','s28','r28',NULL,NULL,NULL,NULL,NULL,NULL,1773410400.0,'mqtt','lab/results','{"id": "r28", "value": 11.9, "control": "gold", "time": "2026-03-13T14:00:00Z", "set": "s28", "lot": "L1"}',NULL,NULL,0);
INSERT INTO "results" VALUES(29,'r29gold',1,1773410400.0,0,'11.5','s28','r29',NULL,NULL,NULL,NULL,NULL,NULL,1773410400.0,'mqtt','lab/results','{"id": "r29", "value": 11.5, "control": "gold", "time": "2026-03-13T14:00:00Z", "set": "s28", "lot": "L1"}',NULL,NULL,0);
INSERT INTO "results" VALUES(30,'r30gold',1,1773410400.0,0,'11.6','s28','r30',NULL,NULL,NULL,NULL,NULL,NULL,1773410400.0,'mqtt','lab/results','{"id": "r30", "value": 11.6, "control": "gold", "time": "2026-03-13T14:00:00Z", "set": "s28", "lot": "L1"}',NULL,NULL,0);
INSERT INTO "results" VALUES(31,'r31gold',1,1773410400.0,0,'11.7','s28','r31',NULL,NULL,NULL,NULL,NULL,NULL,1773410400.0,'mqtt','lab/results','{"id": "r31", "value": 11.7, "control": "gold", "time": "2026-03-13T14:00:00Z", "set": "s28", "lot": "L1"}',NULL,NULL,0);
INSERT INTO "results" VALUES(32,'r32gold',1,1773410400.0,0,'11.8','s28','r32',NULL,NULL,NULL,NULL,NULL,NULL,1773410400.0,'mqtt','lab/results','{"id": "r32", "value": 11.8, "control": "gold", "time": "2026-03-13T14:00:00Z", "set": "s28", "lot": "L1"}',NULL,NULL,0);
INSERT INTO "results" VALUES(33,'fixgold',1,1772611200.0,0,'10.90','s3','fix',NULL,NULL,NULL,NULL,'r3gold',3,1773410400.0,'mqtt','lab/results','{"id": "fix", "corrects": "r3", "control": "gold", "value": "10.90"}',NULL,NULL,0);
INSERT INTO "results" VALUES(34,'r33gold',1,1773414000.0,0,'10.9','waiting','r33',NULL,NULL,NULL,NULL,NULL,NULL,1773414000.0,'mqtt','lab/results','{"id": "r33", "value": 10.9, "control": "gold", "time": "2026-03-13T15:00:00Z", "set": "waiting", "lot": "L1"}',NULL,NULL,0);
INSERT INTO "results" VALUES(35,'auto-1771142400-ebf53fa66cef0496caa8standardni',3,1771142400.0,0,'5.01',NULL,'auto-1771142400-ebf53fa66cef0496caa8','Ni',NULL,NULL,NULL,NULL,NULL,1773414000.0,'mqtt','lab/results','{"control": "standard", "analyte": "Ni", "time": "2026-02-15T08:00:00Z", "value": "5.01"}',NULL,NULL,1);
INSERT INTO "results" VALUES(36,'auto-1771142400-1675928aaef3726c245estandardzn',4,1771142400.0,0,'20.0',NULL,'auto-1771142400-1675928aaef3726c245e','Zn',NULL,NULL,NULL,NULL,NULL,1773414000.0,'mqtt','lab/results','{"control": "standard", "analyte": "Zn", "time": "2026-02-15T08:00:00Z", "value": "20.0"}',NULL,NULL,1);
INSERT INTO "results" VALUES(37,'auto-1771228800-cda7a6793c9c0e276100standardni',3,1771228800.0,0,'5.00',NULL,'auto-1771228800-cda7a6793c9c0e276100','Ni',NULL,NULL,NULL,NULL,NULL,1773414000.0,'mqtt','lab/results','{"control": "standard", "analyte": "Ni", "time": "2026-02-16T08:00:00Z", "value": "5.00"}',NULL,NULL,1);
INSERT INTO "results" VALUES(38,'auto-1771228800-b3aac3b6bd66bece819estandardzn',4,1771228800.0,0,'20.4',NULL,'auto-1771228800-b3aac3b6bd66bece819e','Zn',NULL,NULL,NULL,NULL,NULL,1773414000.0,'mqtt','lab/results','{"control": "standard", "analyte": "Zn", "time": "2026-02-16T08:00:00Z", "value": "20.4"}',NULL,NULL,1);
INSERT INTO "results" VALUES(39,'auto-1771315200-e3d0fe9af5d151ab50edstandardni',3,1771315200.0,0,'5.06',NULL,'auto-1771315200-e3d0fe9af5d151ab50ed','Ni',NULL,NULL,NULL,NULL,NULL,1773414000.0,'mqtt','lab/results','{"control": "standard", "analyte": "Ni", "time": "2026-02-17T08:00:00Z", "value": "5.06"}',NULL,NULL,1);
INSERT INTO "results" VALUES(40,'auto-1771315200-dd8a81a30b98452068c3standardzn',4,1771315200.0,0,'20.3',NULL,'auto-1771315200-dd8a81a30b98452068c3','Zn',NULL,NULL,NULL,NULL,NULL,1773414000.0,'mqtt','lab/results','{"control": "standard", "analyte": "Zn", "time": "2026-02-17T08:00:00Z", "value": "20.3"}',NULL,NULL,1);
INSERT INTO "results" VALUES(41,'auto-1771401600-6257857e2754871d94e5standardni',3,1771401600.0,0,'5.05',NULL,'auto-1771401600-6257857e2754871d94e5','Ni',NULL,NULL,NULL,NULL,NULL,1773414000.0,'mqtt','lab/results','{"control": "standard", "analyte": "Ni", "time": "2026-02-18T08:00:00Z", "value": "5.05"}',NULL,NULL,1);
INSERT INTO "results" VALUES(42,'auto-1771401600-9f5afa7b04b8712e8b38standardzn',4,1771401600.0,0,'20.2',NULL,'auto-1771401600-9f5afa7b04b8712e8b38','Zn',NULL,NULL,NULL,NULL,NULL,1773414000.0,'mqtt','lab/results','{"control": "standard", "analyte": "Zn", "time": "2026-02-18T08:00:00Z", "value": "20.2"}',NULL,NULL,1);
INSERT INTO "results" VALUES(43,'auto-1771488000-2392acfaab0be63707c2standardni',3,1771488000.0,0,'5.04',NULL,'auto-1771488000-2392acfaab0be63707c2','Ni',NULL,NULL,NULL,NULL,NULL,1773414000.0,'mqtt','lab/results','{"control": "standard", "analyte": "Ni", "time": "2026-02-19T08:00:00Z", "value": "5.04"}',NULL,NULL,1);
INSERT INTO "results" VALUES(44,'auto-1771488000-0933d78e467d282af6b1standardzn',4,1771488000.0,0,'20.1',NULL,'auto-1771488000-0933d78e467d282af6b1','Zn',NULL,NULL,NULL,NULL,NULL,1773414000.0,'mqtt','lab/results','{"control": "standard", "analyte": "Zn", "time": "2026-02-19T08:00:00Z", "value": "20.1"}',NULL,NULL,1);
INSERT INTO "results" VALUES(45,'auto-1771574400-10ff4337bece7c130ef5standardni',3,1771574400.0,0,'5.03',NULL,'auto-1771574400-10ff4337bece7c130ef5','Ni',NULL,NULL,NULL,NULL,NULL,1773414000.0,'mqtt','lab/results','{"control": "standard", "analyte": "Ni", "time": "2026-02-20T08:00:00Z", "value": "5.03"}',NULL,NULL,1);
INSERT INTO "results" VALUES(46,'auto-1771574400-04371b1712d4c623248estandardzn',4,1771574400.0,0,'20.0',NULL,'auto-1771574400-04371b1712d4c623248e','Zn',NULL,NULL,NULL,NULL,NULL,1773414000.0,'mqtt','lab/results','{"control": "standard", "analyte": "Zn", "time": "2026-02-20T08:00:00Z", "value": "20.0"}',NULL,NULL,1);
INSERT INTO "results" VALUES(47,'auto-1771660800-dd0b0c9dbaaf4bcbd092standardni',3,1771660800.0,0,'5.02',NULL,'auto-1771660800-dd0b0c9dbaaf4bcbd092','Ni',NULL,NULL,NULL,NULL,NULL,1773414000.0,'mqtt','lab/results','{"control": "standard", "analyte": "Ni", "time": "2026-02-21T08:00:00Z", "value": "5.02"}',NULL,NULL,1);
INSERT INTO "results" VALUES(48,'auto-1771660800-d24e591e6dbd034741a9standardzn',4,1771660800.0,0,'20.4',NULL,'auto-1771660800-d24e591e6dbd034741a9','Zn',NULL,NULL,NULL,NULL,NULL,1773414000.0,'mqtt','lab/results','{"control": "standard", "analyte": "Zn", "time": "2026-02-21T08:00:00Z", "value": "20.4"}',NULL,NULL,1);
INSERT INTO "results" VALUES(49,'auto-1771747200-753d1ce9f74febda0485standardni',3,1771747200.0,0,'5.01',NULL,'auto-1771747200-753d1ce9f74febda0485','Ni',NULL,NULL,NULL,NULL,NULL,1773414000.0,'mqtt','lab/results','{"control": "standard", "analyte": "Ni", "time": "2026-02-22T08:00:00Z", "value": "5.01"}',NULL,NULL,1);
INSERT INTO "results" VALUES(50,'auto-1771747200-3f008a1bc56cb749f627standardzn',4,1771747200.0,0,'20.3',NULL,'auto-1771747200-3f008a1bc56cb749f627','Zn',NULL,NULL,NULL,NULL,NULL,1773414000.0,'mqtt','lab/results','{"control": "standard", "analyte": "Zn", "time": "2026-02-22T08:00:00Z", "value": "20.3"}',NULL,NULL,1);
INSERT INTO "results" VALUES(51,'auto-1771833600-675ba855dc22ac661255standardni',3,1771833600.0,0,'5.00',NULL,'auto-1771833600-675ba855dc22ac661255','Ni',NULL,NULL,NULL,NULL,NULL,1773414000.0,'mqtt','lab/results','{"control": "standard", "analyte": "Ni", "time": "2026-02-23T08:00:00Z", "value": "5.00"}',NULL,NULL,1);
INSERT INTO "results" VALUES(52,'auto-1771833600-821f9503398b088efd48standardzn',4,1771833600.0,0,'20.2',NULL,'auto-1771833600-821f9503398b088efd48','Zn',NULL,NULL,NULL,NULL,NULL,1773414000.0,'mqtt','lab/results','{"control": "standard", "analyte": "Zn", "time": "2026-02-23T08:00:00Z", "value": "20.2"}',NULL,NULL,1);
INSERT INTO "results" VALUES(53,'auto-1771920000-ec1a5e63e16b8670d6b1standardni',3,1771920000.0,0,'5.06',NULL,'auto-1771920000-ec1a5e63e16b8670d6b1','Ni',NULL,NULL,NULL,NULL,NULL,1773414000.0,'mqtt','lab/results','{"control": "standard", "analyte": "Ni", "time": "2026-02-24T08:00:00Z", "value": "5.06"}',NULL,NULL,1);
INSERT INTO "results" VALUES(54,'auto-1771920000-16a2c06b8dc47ac1a212standardzn',4,1771920000.0,0,'20.1',NULL,'auto-1771920000-16a2c06b8dc47ac1a212','Zn',NULL,NULL,NULL,NULL,NULL,1773414000.0,'mqtt','lab/results','{"control": "standard", "analyte": "Zn", "time": "2026-02-24T08:00:00Z", "value": "20.1"}',NULL,NULL,1);
INSERT INTO "results" VALUES(55,'auto-1772006400-5674f09fee286d272944standardni',3,1772006400.0,0,'5.05',NULL,'auto-1772006400-5674f09fee286d272944','Ni',NULL,NULL,NULL,NULL,NULL,1773414000.0,'mqtt','lab/results','{"control": "standard", "analyte": "Ni", "time": "2026-02-25T08:00:00Z", "value": "5.05"}',NULL,NULL,1);
INSERT INTO "results" VALUES(56,'auto-1772006400-79fe2378e30fefd8eb23standardzn',4,1772006400.0,0,'20.0',NULL,'auto-1772006400-79fe2378e30fefd8eb23','Zn',NULL,NULL,NULL,NULL,NULL,1773414000.0,'mqtt','lab/results','{"control": "standard", "analyte": "Zn", "time": "2026-02-25T08:00:00Z", "value": "20.0"}',NULL,NULL,1);
INSERT INTO "results" VALUES(57,'auto-1772092800-6384d7e752deda6be66dstandardni',3,1772092800.0,0,'5.04',NULL,'auto-1772092800-6384d7e752deda6be66d','Ni',NULL,NULL,NULL,NULL,NULL,1773414000.0,'mqtt','lab/results','{"control": "standard", "analyte": "Ni", "time": "2026-02-26T08:00:00Z", "value": "5.04"}',NULL,NULL,1);
INSERT INTO "results" VALUES(58,'auto-1772092800-13d3382d20fd158cb2ecstandardzn',4,1772092800.0,0,'20.4',NULL,'auto-1772092800-13d3382d20fd158cb2ec','Zn',NULL,NULL,NULL,NULL,NULL,1773414000.0,'mqtt','lab/results','{"control": "standard", "analyte": "Zn", "time": "2026-02-26T08:00:00Z", "value": "20.4"}',NULL,NULL,1);
INSERT INTO "results" VALUES(59,'auto-1772179200-1d260677e3f0116b15d5standardni',3,1772179200.0,0,'5.03',NULL,'auto-1772179200-1d260677e3f0116b15d5','Ni',NULL,NULL,NULL,NULL,NULL,1773414000.0,'mqtt','lab/results','{"control": "standard", "analyte": "Ni", "time": "2026-02-27T08:00:00Z", "value": "5.03"}',NULL,NULL,1);
INSERT INTO "results" VALUES(60,'auto-1772179200-b6005bac207563ed9626standardzn',4,1772179200.0,0,'20.3',NULL,'auto-1772179200-b6005bac207563ed9626','Zn',NULL,NULL,NULL,NULL,NULL,1773414000.0,'mqtt','lab/results','{"control": "standard", "analyte": "Zn", "time": "2026-02-27T08:00:00Z", "value": "20.3"}',NULL,NULL,1);
CREATE TABLE run_days (
	"group" TEXT NOT NULL, 
	day INTEGER NOT NULL, 
	state TEXT NOT NULL, 
	CONSTRAINT pk_run_days PRIMARY KEY ("group", day)
);
INSERT INTO "run_days" VALUES('standard',739662,'[{},{}]');
INSERT INTO "run_days" VALUES('standard',739663,'[{},{}]');
INSERT INTO "run_days" VALUES('standard',739664,'[{},{}]');
INSERT INTO "run_days" VALUES('standard',739665,'[{},{}]');
INSERT INTO "run_days" VALUES('standard',739666,'[{},{}]');
INSERT INTO "run_days" VALUES('standard',739667,'[{},{}]');
INSERT INTO "run_days" VALUES('standard',739668,'[{},{}]');
INSERT INTO "run_days" VALUES('standard',739669,'[{},{}]');
INSERT INTO "run_days" VALUES('standard',739670,'[{},{}]');
INSERT INTO "run_days" VALUES('standard',739671,'[{},{}]');
INSERT INTO "run_days" VALUES('standard',739672,'[{},{}]');
INSERT INTO "run_days" VALUES('standard',739673,'[{},{}]');
INSERT INTO "run_days" VALUES('standard',739674,'[{},{}]');
CREATE TABLE run_news (
	node TEXT NOT NULL, 
	series_id INTEGER NOT NULL, 
	time DOUBLE NOT NULL, 
	CONSTRAINT pk_run_news PRIMARY KEY (node, series_id, time), 
	CONSTRAINT fk_run_news_series_id FOREIGN KEY(series_id) REFERENCES series (id)
);
CREATE TABLE schedules (
	id INTEGER NOT NULL, 
	node TEXT NOT NULL, 
	since DOUBLE NOT NULL, 
	body TEXT NOT NULL, 
	CONSTRAINT pk_schedules PRIMARY KEY (id)
);
INSERT INTO "schedules" VALUES(1,'labqc',1772438400.0,'{"controls":[{"name":"gold","analytes":[{"name":"","expected_every":172800.0,"has_reference":true}],"lots":[{"name":"L1","expires":2114377200.0}]},{"name":"till-1","analytes":[{"name":"Cu"}],"per_instrument":true},{"name":"standard","analytes":[{"name":"Ni"},{"name":"Zn"}]}]}');
INSERT INTO "schedules" VALUES(2,'labqc',1773414000.0,'{"controls":[{"name":"gold","analytes":[{"name":"","expected_every":172800.0,"has_reference":true}],"lots":[{"name":"L1","expires":2114377200.0},{"name":"L2","evaluation":true}]},{"name":"till-1","analytes":[{"name":"Cu"}],"per_instrument":true},{"name":"standard","analytes":[{"name":"Ni"},{"name":"Zn"}]}]}');
CREATE TABLE seals (
	id INTEGER NOT NULL, 
	time DOUBLE NOT NULL, 
	hash BLOB NOT NULL, 
	body BLOB NOT NULL, 
	CONSTRAINT pk_seals PRIMARY KEY (id)
);
INSERT INTO "seals" VALUES(1,1.79772376353739595411e+09,X'B85DCDA930AF51171306D3FB570BE0401F60CE19A0856F37F659103C1572DB77',X'9194A97363686564756C657301C400C410FA37CD07F2C8C37EF2ECBB1D2FCDADFC');
INSERT INTO "seals" VALUES(2,1.79772376356412220002e+09,X'E7C7CC72C267DD3F2A67C2B6A60FD4125AD89CED2E27EE7F69B4B17990627398',X'9494A673657269657301C400C410DE30C1C8069316C9D2336953D464692694A876657273696F6E7391A55B312C315DC400C4104122AF81DDA3A87034CA2F0104328D5594A5617564697401C400C410A1B243EF295FD29E6961D4E9974E98FD94A7726573756C747301C400C4200559BAD228D73B564874A010FFE12F09C7390FDE190D9C6DF0CD2C341BFF326E');
INSERT INTO "seals" VALUES(3,1.79772376356672596931e+09,X'5B2126676740ACBE80E796D12E26C685D91CB7C4A9AABF791225FAD2FB6E1A56',X'9194A7726573756C747303C400C420270A3191363769534C117F43905DF965BE26B96EA21821B5A48C47E7EA6B34C1');
INSERT INTO "seals" VALUES(4,1.79772376356862378116e+09,X'43AAA5A5E3DEE2FC8D47D0300AFA6E9A840A53A42050E4CC68877B653C9C06CA',X'9194A7726573756C747305C400C42017E6C6FB1FF689F09CBC00B2679A4A368D11B65C9ADF42A304CD20431EAFB6E4');
INSERT INTO "seals" VALUES(5,1.79772376357052469258e+09,X'B1C79BE1640A89D7B0CA0D6FB531F96B02DFD3198FC73928B8FAFFE8E786CBB0',X'9194A7726573756C747307C400C420FFD790ED19F65F2D73C0633B43DF7EF7DCCE482317061BABCDD52DEDA5778888');
INSERT INTO "seals" VALUES(6,1.79772376357233691209e+09,X'8FE3759C7DAE3DB3CB57A2EF02E4EDEDE3CB9CF3D255CF0D7495C9A60AE06368',X'9194A7726573756C747309C400C4205B406201F290ABD4C3FC68AE1693F9036BAA835F79B58DFB41A4C52A9D60684A');
INSERT INTO "seals" VALUES(7,1.79772376357400822635e+09,X'DB999F32C0B234229F3BF82024C487A3812073714D8D3A70913CB2A6DA2A5E16',X'9194A7726573756C74730BC400C4207EBC5C43B3E426D539D29345611DF3211D894369FAEAA289E8DD98E223941A0C');
INSERT INTO "seals" VALUES(8,1.79772376357560348513e+09,X'541177EF81DD5CF352D413F81EFAE62703E4754F02133171D664588AF3C3FE25',X'9194A7726573756C74730DC400C420006A71871CC20D5DC0D2D5C103EED377B5514670CF9E0B3926F92D6A645D5CD5');
INSERT INTO "seals" VALUES(9,1.79772376357739281649e+09,X'0A28A1AB9A0B7E926CA969795A09FB4DDD179D84AA7CD04FD033F92C9578DAB2',X'9194A7726573756C74730FC400C4207826B9E577F0DA0C1E255C2CA08ADCB9212F10243C7286D6EF34DB88247BA8AA');
INSERT INTO "seals" VALUES(10,1.79772376357890629767e+09,X'79AA8DBCC5C991EE54676C328A0602BFEC969BDCE894FF60969E8433359059CF',X'9194A7726573756C747311C400C420009D69315100E43C75689FC0E53B320DC6467B3BF070638B2D08ED51E02495A2');
INSERT INTO "seals" VALUES(11,1.7977237635803930759e+09,X'DF4DF560E8A78D3887E6B6FBE56C5388E829DC3028108D7E129A2E75048CF3E9',X'9194A7726573756C747313C400C420C6A084C945AC223EF02B079947A894443476173017096A6E0004D2FDEF5164FE');
INSERT INTO "seals" VALUES(12,1.79772376358185911179e+09,X'1BD0F6147AD3F2090A5F26858D898C889945D674CA3A06CAB0A70A5F20C9EE9A',X'9194A7726573756C747315C400C42026E9CC59E721F24F0C0503A05459E2F4FE9A38352AE5768FEB353AE2779C28D2');
INSERT INTO "seals" VALUES(13,1.79772376358601713181e+09,X'7D68C26A427F026989C1011B4F8F353A1CEC68B68C7834C6A5847B46C4315157',X'9494A673657269657302C400C410FEC0C98805B01598EA59AB7AEDD249CE94A876657273696F6E7391A55B322C315DC400C410DCF3297C498386772379E0D783C5BF7594A5617564697402C400C4101372CE043A95FD5FA940F9C9880033FE94A7726573756C747317C400C410888666B2FDFDFCFC458A4E1D43733A7C');
INSERT INTO "seals" VALUES(14,1.79772376358949851986e+09,X'38194F1748633327CD7C46F1B4CCF5CA37A3DE3358C54DFDA5037AB36A05E861',X'9194A7726573756C747318C400C41063C4B13B98FBFAE3A49BA1C7FE5FE226');
INSERT INTO "seals" VALUES(15,1.79772376373664164546e+09,X'05709A5F8265DE0547F9AA7873277E9E5E175A109851CE086933646133987A0B',X'9394A7726573756C747319C400C41085954E479154C8946372C5148249C4EF94A876657273696F6E7391A55B322C325DC400C4101042F2401E809E839AE193BBBBBFAFF694A5617564697403C400C410EF7E82E49BA807AD40D6DBD410E210A8');
INSERT INTO "seals" VALUES(16,1.79772376374253869055e+09,X'3BCB02A6C8C8940C47BB4B5D7E54C12D861FD862AE2EE45E347A9738BE0CC88E',X'9394A7726573756C74731AC400C410ADAA9536CA5DFF619883AD6E06137EE394A9696E636964656E747301C400C4109E8A6EFC682614E3DF14C42AF579F79894AD696E636964656E745F7365747391D9215B312C22323032362D30332D31337431323A30303A30307A5C753030316632225DC400C410BC5116527F877465F23A2922DE1DDB78');
INSERT INTO "seals" VALUES(17,1.79772376374530434613e+09,X'F08A04480688E1166EDB4801608F1FDE558F80A8E80B472B9BB43B744F7ECEE5',X'9194A7726573756C74731BC400C410940F4B35B6631ECFF8C6E36D0845D4D3');
INSERT INTO "seals" VALUES(18,1.79772376375315475456e+09,X'3A9E8FA4A0A52DD498EE3BDEA84C139A17FF74C2FCD694CC248B766D16F4E30B',X'9294A872656C656173657301C400C4106D6CF7BE63A30FBA1CE3CC2356E3683094AA72656C65617365732E3101C400C4106B931B0A17EAEE9A34CF825E6F44C813');
INSERT INTO "seals" VALUES(19,1.7977237637629914284e+09,X'A9ABB0BC8A95F77B12A49E2247E75D8EF42ACDA523F5272946C1FEAA7B173629',X'9694A7726573756C74731CC400C45072C3A10150FA245F5F376D75323BFB9A7EA4C804B332420AC4B22C88466F9EE2573382082B430525146E215BE224E094DB9107366163A6A746C91E23EC0DE6318F21770D04107FC88678DA805AE4D62F94A9696E636964656E747302C400C410792D300978A9999070F83C997D61038C94AD696E636964656E745F7365747391B05B322C227332385C753030316631225DC400C4103F20BF243C8DF297BBEB68C604D9E28A94A9696E636964656E747302C410792D300978A9999070F83C997D61038CC4108E0A36DB9082FC55E67212EDEDC975AB94AA72656C65617365732E3101C4106B931B0A17EAEE9A34CF825E6F44C813C41067CD18B73CADBEAEA8854F84FCB86D3494A5617564697404C400C41076844E01DF4990CE3D07A6AE3CCA5934');
INSERT INTO "seals" VALUES(20,1.79772376380550765991e+09,X'97E59D092DB38A56B3BA96E33738044BFD77F8413E92C18566B1766BE52CA378',X'9494A5617564697405C400C410FC91783DBF12B7B75D221A476F5CFF3894A8726573746172747391B65B312C313737333431303430302E303030303030325DC400C4109EF5F9EB2914A3BD47045400B132F2F694A9696E636964656E747302C4108E0A36DB9082FC55E67212EDEDC975ABC410DEAF1F194B23689D0F275EBC0EA4370794AB696E636964656E74732E3102C41000000000000000000000000000000000C41076D4C11897C89D587908C23B1DA7567D');
INSERT INTO "seals" VALUES(21,1.79772376381843614579e+09,X'AC1CDDD386261834E2A545399DC609F2A63B12D20FAB99B51C30D90522628B4F',X'9494A7726573756C747321C400C41083451DB88D64150F8ED69D7404C422A494A5617564697406C400C410D88E0A5C715564D9DAFD3450AC21BE7294A772656A6563747301C400C410132DCD83572BEE92BD9855493B0F7EC094A9696E636964656E747303C400C410FD8C4F5938B786A8F1E17059AFF26574');
INSERT INTO "seals" VALUES(22,1.79772376382565927509e+09,X'4B48BD740D6B64185841BF4DD3A19EB3C1F423DF242D9AF760E6554C03B614AB',X'9294AA6578636C7573696F6E7301C400C410B2522620B33A88283777382ABE759B9894A5617564697407C400C4108EA16D1AD5C297B722E4AA8051CDC24D');
INSERT INTO "seals" VALUES(23,1.79772376382722568507e+09,X'9E377770AA8D48CE0F3415FE59FFDFAE55B7B764D48E8222DE36002CD491450A',X'9294A56E6F74657301C400C41041A10C11C761E4C5E2404B5988AAB40F94A5617564697408C400C4108F4319DDAE8B99BEB430C928B86962EB');
INSERT INTO "seals" VALUES(24,1.79772376383304047587e+09,X'5ABB46FE0015E9ED56CF02377E6C8B317C6E5F117899028143134A5ECC0DB29B',X'9294A970726F706F73616C7301C400C410A52363D91BB875E76E2723613F0DC35C94A5617564697409C400C410DB7DD27DD6712BB5160E9692B2B9CF08');
INSERT INTO "seals" VALUES(25,1.79772376383619523045e+09,X'4ED8AA716888CC9191330A9C5B66008D8D48236E9A7F299739920B286511A5DE',X'9294A876657273696F6E7391A55B312C325DC400C410550B906FDD26F9DFE8F0574EB0CC4CFF94A561756469740AC400C4100FC30AAA172D52885507FCA8C3B5628F');
INSERT INTO "seals" VALUES(26,1.79772376383801794049e+09,X'16B8648764C7FD20C9B995FDD4B39F2FFB31C74526E3355B3BC87D1893E52485',X'9294A873696C656E63657301C400C410491230B2A34BDC84F7A3E5581AE407CC94A561756469740BC400C410221AE7F505FEAEE0D21B3B23DBBF259E');
INSERT INTO "seals" VALUES(27,1.79772376383977675442e+09,X'8DED82794232CBBA9D4E53C0D882747242E3AF595BCC1B92C84187292830FE7B',X'9194A7726573756C747322C400C410C25CCA91D440661FF4638E522B482534');
INSERT INTO "seals" VALUES(28,1.79772376404215764996e+09,X'C4FDC360BC6D51688A304520ED57205F57DF32C8ABF4DEDC7FAEECC87A0FDB1D',X'9294A5757365727391B05B227175616C6974792D6C656164225DC400C410673A2B442ABBCA3C80F4907B355B3C0394A561756469740CC400C41014A11828EDECBA7E0FD61831B9F5CD04');
INSERT INTO "seals" VALUES(29,1.79772376405655789381e+09,X'ACBC3B4CEB6CC91922679DB9DBCCBD17D894554C94544315617F07475EB1E6FD',X'9694A673657269657303C400C420514CFEDFC9BBCFCB44F26972D6E11E5A9276B9791E9756AF33A4C3AB9FC6AEA294A876657273696F6E7392A55B332C315DA55B342C315DC400C420C1D67935BAF1F65C49D7C11C6C63C093EDF286CFAE6117715FECE4222F539A4694A561756469740DC400C420A78CEAAEF8FA458AA69269EB9C1917A1B9D1C0B1E64BEBFEF72A6E11E2C17BD194A7726573756C747323C400C501A01DA94D308D26527F311238AC9479152CC0D2A16B42A900040DCA888273E2AD676621E8C7622B183F74C443854204AEFD19FEB4FFB246AD0F7270D8379FC39C7831725ED0C8FC69047B75F1C8AECBD0A5FA9D289285A054120486881708343E3879801CE625561385E3690596A2F24C0EABA3860AA22AEE9E9ED63CB576E8C5EBB2C6400BD726081F547C1D7340F35BC802FC2227D0674605D15C9F44013473DDD6CC178739A49BABF1BB6102846B9D9978A14C6C792D8D746810A7E592C0FCCB6B7679CE11D1E13A457538F912236AE1B69F43A851DF06970231D20CA6B4DA75F5E5EAB76139F73BA74BA633F4A89A0C0ACDC94D500109FCBFBCADD55D43F06D44250E73FA8919722D4EF5AE2E88B64168BD166CC3A7481F479C330154D62326690886FACE07282C0C642E442D0DB03F2F6530E570F5F7CA43FCDFF1D9A76749D77EBA76743AD4355938FD90D6613623F5222D468D3DC611EE14B3158581B83541675F78AF5739EFDDE5769216E112EB22D524420B118B8A545D868F0E678B74AD5BBA6ACBD2FC623D590FD221B3DEB5FC8C2338D88662F7ED901B8A7CD5BB5094A876657273696F6E7392A55B332C325DA55B342C325DC400C42067D86C1BD552E1FDAF2BED7625604350AB8257B38C902FC3279D64FDBAA393B394A561756469740FC400C4202F4A4463292A2FECF68E206200F61F5A4E4B58D494B0B37BF845D02841A19C83');
INSERT INTO "seals" VALUES(30,1.7977237640646467209e+09,X'14EBC80C527C1F49AF27A9779E5628D4E348861E23B0D6A5190E37B86285715C',X'9294A97369676E5F6F66667301C400C41002A942AFB29E8987C23BB9C184EF8FD094A5617564697411C400C4100FB3C9F20726D9BE80C8BBC58D349A68');
INSERT INTO "seals" VALUES(31,1.79772376407286858563e+09,X'BE80AECE647508B680A60CDCF1028EBB46093B4062EBA271A02D6772A4257D57',X'9494AB6C6F745F6368616E67657301C400C4109FEA1CA8569C1DC0FB1A48D895C7159C94A5617564697412C400C410981250755317081F2DB221ACCFEC5F0394A97363686564756C657302C400C41080035D05AD7104CB2DBDA4669029455294A5617564697413C400C410F79503AA94ED1721D330EAD2E037A3E8');
CREATE TABLE series (
	id INTEGER NOT NULL, 
	"key" TEXT NOT NULL, 
	control TEXT NOT NULL, 
	analyte TEXT, 
	lot TEXT, 
	instrument TEXT, 
	unit TEXT, 
	head TEXT NOT NULL, 
	received DOUBLE, ends_in_history BOOLEAN, 
	CONSTRAINT pk_series PRIMARY KEY (id), 
	CONSTRAINT uq_series_key UNIQUE ("key")
);
INSERT INTO "series" VALUES(1,'goldl1','gold',NULL,'L1',NULL,'g/t','[[1773414000.0,0,34],1,null,"s28",[1773410400.0,0,29],["11.7",1,"+0+--++-++H",3,1,1,3.8348178487,1,"s28",0.0,0,null,0.879705300870941,11,null,null,null],1773388800.0]',1773414000.0,0);
INSERT INTO "series" VALUES(2,'till-1cuicp-1','till-1','Cu',NULL,'icp-1','mg/kg','[[1773406800.0,0,27],1,"2026-03-13t13:00:00z","2026-03-13t13:00:00z",[1773406800.0,0,27],["45.8",0,"-",-1,0,0,0.0,0,null,0.0,0,null,-0.04636287770784798,1,null,null,null],1773406800.0]',1773406800.0,0);
INSERT INTO "series" VALUES(3,'standardni','standard','Ni',NULL,NULL,'mg/L','[[1772179200.0,0,59],1,"2026-02-27t08:00:00z","2026-02-27t08:00:00z",[1772179200.0,0,59],["5.03",0,"+++",3,0,-2,0.0,0,null,0.0,0,null,0.2085973291743835,3,null,null,[[739674,13,13,1,0],[null,0.0,0,0.0,0.0,0.0,0.0]]],1772179200.0]',NULL,1);
INSERT INTO "series" VALUES(4,'standardzn','standard','Zn',NULL,NULL,'mg/L','[[1772179200.0,0,60],1,"2026-02-27t08:00:00z","2026-02-27t08:00:00z",[1772179200.0,0,60],["20.3",0,"-++",2,0,-1,0.9188088035,2,"2026-02-26T08:00:00Z",0.0,0,null,0.16885517470754158,3,null,null,[[739674,13,13,1,0],[null,0.0,0,0.0,0.0,0.0,0.0]]],1772179200.0]',NULL,1);
CREATE TABLE sessions (
	hash TEXT NOT NULL, 
	user_key TEXT NOT NULL, 
	expires DOUBLE NOT NULL, 
	CONSTRAINT pk_sessions PRIMARY KEY (hash), 
	CONSTRAINT fk_sessions_user_key FOREIGN KEY(user_key) REFERENCES users ("key")
);
CREATE TABLE sets (
	"key" TEXT NOT NULL, 
	series_id INTEGER NOT NULL, 
	name TEXT NOT NULL, 
	time DOUBLE NOT NULL, 
	replicate INTEGER NOT NULL, 
	result_id INTEGER NOT NULL, 
	version INTEGER NOT NULL, 
	automatic BOOLEAN NOT NULL, 
	charted BOOLEAN NOT NULL, 
	status TEXT NOT NULL, 
	more INTEGER NOT NULL, 
	severity TEXT, 
	signals TEXT NOT NULL, 
	final DOUBLE, 
	mean DOUBLE, 
	z DOUBLE, 
	range DOUBLE, 
	range_ratio DOUBLE, 
	moving_range DOUBLE, 
	cusum_high DOUBLE, 
	cusum_low DOUBLE, 
	detail TEXT NOT NULL, instrument TEXT DEFAULT '' NOT NULL, since DOUBLE, until DOUBLE, run TEXT, run_signals TEXT, 
	CONSTRAINT pk_sets PRIMARY KEY ("key"), 
	CONSTRAINT fk_sets_series_id FOREIGN KEY(series_id) REFERENCES series (id)
);
INSERT INTO "sets" VALUES('s11',1,'s1',1772524800.0,0,2,1,0,0,'waiting',1,NULL,'',NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,'["s1",[[1772524800.0,0,1,"10.85","s1",true,null,null,null,false,null],[1772524800.0,0,2,"10.95","s1",false,null,null,null,false,null]],[1772524800.0,0,2],1,["waiting",1,1,null,null],null,null,[],null,[]]','',1772524800.0,1772524800.0,NULL,NULL);
INSERT INTO "sets" VALUES('s31',1,'s3',1772611200.0,0,4,1,0,1,'accepted',0,NULL,'',10.92,10.92,1.08370446218188407061e-01,0.04,3.66300366300366275762e-01,NULL,0.0,0.0,'["s3",[[1772611200.0,0,3,"10.90","s3",false,33,null,null,false,null],[1772611200.0,0,4,"10.94","s3",false,null,null,null,false,null]],[1772611200.0,0,4],1,["accepted",2,0,"10.92","mean"],[["10.92",0,"+",1,0,0,0.0,0,null,0.0,0,null,0.021674089243637683,1,null,null,null],10.92,0.04,0.3663003663003663,0.10837044621818841,null,[],false,null],null,[],null,[]]','',NULL,NULL,NULL,NULL);
INSERT INTO "sets" VALUES('s51',1,'s5',1772697600.0,0,6,1,0,1,'accepted',0,NULL,'',10.9,10.9,0.0,0.06,5.50458715596330305785e-01,NULL,0.0,0.0,'["s5",[[1772697600.0,0,5,"10.87","s5",false,null,null,null,false,null],[1772697600.0,0,6,"10.93","s5",false,null,null,null,false,null]],[1772697600.0,0,6],1,["accepted",2,0,"10.90","mean"],[["10.90",0,"+0",0,0,-1,0.0,0,null,0.0,0,null,0.017339271394910146,2,null,null,null],10.9,0.06,0.5504587155963303,0.0,null,[],false,null],1772611200.0,[],null,[]]','',NULL,NULL,NULL,NULL);
INSERT INTO "sets" VALUES('s71',1,'s7',1772784000.0,0,8,1,0,1,'accepted',0,NULL,'',10.915,10.915,0.0812778346636413,0.07,0.641319285387082,NULL,0.0,0.0,'["s7",[[1772784000.0,0,7,"10.88","s7",false,null,null,null,false,null],[1772784000.0,0,8,"10.95","s7",false,null,null,null,false,null]],[1772784000.0,0,8],1,["accepted",2,0,"10.915","mean"],[["10.915",0,"+0+",1,0,1,0.0,0,null,0.0,0,null,0.030126984048656377,3,null,null,null],10.915,0.07,0.641319285387082,0.0812778346636413,null,[],false,null],1772697600.0,[],null,[]]','',NULL,NULL,NULL,NULL);
INSERT INTO "sets" VALUES('s91',1,'s9',1772870400.0,0,10,1,0,1,'accepted',0,NULL,'',10.895,10.895,-2.70926115545471017653e-02,0.09,8.26067003212482831031e-01,NULL,0.0,0.0,'["s9",[[1772870400.0,0,9,"10.85","s9",false,null,null,null,false,null],[1772870400.0,0,10,"10.94","s9",false,null,null,null,false,null]],[1772870400.0,0,10],1,["accepted",2,0,"10.895","mean"],[["10.895",0,"+0+-",-1,0,-1,0.0,0,null,0.0,0,null,0.01868306492801568,4,null,null,null],10.895,0.09,0.8260670032124828,-0.027092611554547102,null,[],false,null],1772784000.0,[],null,[]]','',NULL,NULL,NULL,NULL);
INSERT INTO "sets" VALUES('s111',1,'s11',1772956800.0,0,12,1,0,1,'accepted',0,NULL,'',10.895,10.895,-2.70926115545471017653e-02,0.07,6.42496558054153288352e-01,NULL,0.0,0.0,'["s11",[[1772956800.0,0,11,"10.86","s11",false,null,null,null,false,null],[1772956800.0,0,12,"10.93","s11",false,null,null,null,false,null]],[1772956800.0,0,12],1,["accepted",2,0,"10.895","mean"],[["10.895",0,"+0+--",-2,0,0,0.0,0,null,0.0,0,null,0.009527929631503123,5,null,null,null],10.895,0.07,0.6424965580541533,-0.027092611554547102,null,[],false,null],1772870400.0,[],null,[]]','',NULL,NULL,NULL,NULL);
INSERT INTO "sets" VALUES('s131',1,'s13',1773043200.0,0,14,1,0,1,'accepted',0,NULL,'',10.91,10.91,5.41852231090942035307e-02,0.08,7.33272227314390456776e-01,NULL,0.0,0.0,'["s13",[[1773043200.0,0,13,"10.87","s13",false,null,null,null,false,null],[1773043200.0,0,14,"10.95","s13",false,null,null,null,false,null]],[1773043200.0,0,14],1,["accepted",2,0,"10.91","mean"],[["10.91",0,"+0+--+",1,0,1,0.0,0,null,0.0,0,null,0.01845938832702134,6,null,null,null],10.91,0.08,0.7332722273143905,0.054185223109094204,null,[],false,null],1772956800.0,[],null,[]]','',NULL,NULL,NULL,NULL);
INSERT INTO "sets" VALUES('s151',1,'s15',1773129600.0,0,16,1,0,1,'accepted',0,NULL,'',10.91,10.91,5.41852231090942035307e-02,0.06,5.49954170485792870337e-01,NULL,0.0,0.0,'["s15",[[1773129600.0,0,15,"10.88","s15",false,null,null,null,false,null],[1773129600.0,0,16,"10.94","s15",false,null,null,null,false,null]],[1773129600.0,0,16],1,["accepted",2,0,"10.91","mean"],[["10.91",0,"+0+--++",2,0,0,0.0,0,null,0.0,0,null,0.025604555283435915,7,null,null,null],10.91,0.06,0.5499541704857929,0.054185223109094204,null,[],false,null],1773043200.0,[],null,[]]','',NULL,NULL,NULL,NULL);
INSERT INTO "sets" VALUES('s171',1,'s17',1773216000.0,0,18,1,0,1,'accepted',0,NULL,'',10.89,10.89,-5.41852231090942035307e-02,0.08,7.34618916437098201654e-01,NULL,0.0,0.0,'["s17",[[1773216000.0,0,17,"10.85","s17",false,null,null,null,false,null],[1773216000.0,0,18,"10.93","s17",false,null,null,null,false,null]],[1773216000.0,0,18],1,["accepted",2,0,"10.89","mean"],[["10.89",0,"+0+--++-",-1,0,-1,0.0,0,null,0.0,0,null,0.00964659960492989,8,null,null,null],10.89,0.08,0.7346189164370982,-0.054185223109094204,null,[],false,null],1773129600.0,[],null,[]]','',NULL,NULL,NULL,NULL);
INSERT INTO "sets" VALUES('s191',1,'s19',1773302400.0,0,20,1,0,1,'accepted',0,NULL,'',10.905,10.905,2.70926115545471017653e-02,0.09,8.25309491059147193325e-01,NULL,0.0,0.0,'["s19",[[1773302400.0,0,19,"10.86","s19",false,null,null,null,false,null],[1773302400.0,0,20,"10.95","s19",false,null,null,null,false,null]],[1773302400.0,0,20],1,["accepted",2,0,"10.905","mean"],[["10.905",0,"+0+--++-+",1,0,1,0.0,0,null,0.0,0,null,0.013135801994853332,9,null,null,null],10.905,0.09,0.8253094910591472,0.027092611554547102,null,[],false,null],1773216000.0,[],null,[]]','',NULL,NULL,NULL,NULL);
INSERT INTO "sets" VALUES('s211',1,'s21',1773388800.0,0,22,1,0,1,'accepted',0,NULL,'',10.905,10.905,2.70926115545471017653e-02,0.07,6.41907381934892273811e-01,NULL,0.0,0.0,'["s21",[[1773388800.0,0,21,"10.87","s21",false,null,null,null,false,null],[1773388800.0,0,22,"10.94","s21",false,null,null,null,false,null]],[1773388800.0,0,22],1,["accepted",2,0,"10.905","mean"],[["10.905",0,"+0+--++-++",2,0,0,0.0,0,null,0.0,0,null,0.015927163906792087,10,null,null,null],10.905,0.07,0.6419073819348923,0.027092611554547102,null,[],false,null],1773302400.0,[],null,[]]','',NULL,NULL,NULL,NULL);
INSERT INTO "sets" VALUES('2026-03-13t09:00:00z2',2,'2026-03-13T09:00:00Z',1773392400.0,0,23,1,1,1,'unchecked',0,NULL,'',46.1,46.1,NULL,NULL,NULL,NULL,NULL,NULL,'["2026-03-13T09:00:00Z",[[1773392400.0,0,23,"46.1",null,false,null,"icp-1",null,false,null]],[1773392400.0,0,23],1,["unchecked",1,0,"46.1","mean"],[[null,0,"",0,0,0,0.0,0,null,0.0,0,null,0.0,0,[1,46.1,0.0,0.0,1,20525,[[46.1,0.0]],0.1,0,0],null,null],46.1,null,null,null,null,[],false,null],null,[],null,[]]','icp-1',NULL,NULL,NULL,NULL);
INSERT INTO "sets" VALUES('2026-03-13t10:00:00z2',2,'2026-03-13T10:00:00Z',1773396000.0,0,24,1,1,1,'unchecked',0,NULL,'',44.9,44.9,NULL,NULL,NULL,NULL,NULL,NULL,'["2026-03-13T10:00:00Z",[[1773396000.0,0,24,"44.9",null,false,null,"icp-1",null,false,null]],[1773396000.0,0,24],1,["unchecked",1,0,"44.9","mean"],[[null,0,"",0,0,0,0.0,0,null,0.0,0,null,0.0,0,[2,45.5,0.7200000000000034,0.0,1,20525,[[46.1,0.0],[44.9,0.0]],0.1,0,0],null,null],44.9,null,null,null,null,[],false,null],null,[],null,[]]','icp-1',NULL,NULL,NULL,NULL);
INSERT INTO "sets" VALUES('2026-03-13t11:00:00z2',2,'2026-03-13T11:00:00Z',1773399600.0,0,25,1,1,1,'unchecked',0,NULL,'',47.2,47.2,NULL,NULL,NULL,NULL,NULL,NULL,'["2026-03-13T11:00:00Z",[[1773399600.0,0,25,"47.2",null,false,null,"icp-1",null,false,null]],[1773399600.0,0,25],1,["unchecked",1,0,"47.2","mean"],[[null,0,"",0,0,0,0.0,0,null,0.0,0,null,0.0,0,[3,46.06666666666667,2.6466666666666727,0.0,1,20525,[[46.1,0.0],[44.9,0.0],[47.2,0.0]],0.1,0,0],null,null],47.2,null,null,null,null,[],false,null],null,[],null,[]]','icp-1',NULL,NULL,NULL,NULL);
INSERT INTO "sets" VALUES('2026-03-13t12:00:00z2',2,'2026-03-13T12:00:00Z',1773403200.0,0,26,2,1,1,'unchecked',0,'action','result.censored',NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,'["2026-03-13T12:00:00Z",[[1773403200.0,0,26,"<2",null,false,null,"icp-1",null,false,null]],[1773403200.0,0,26],2,["unchecked",1,0,null,null],[[null,0,"",0,0,0,0.0,0,null,0.0,0,null,0.0,0,null,null,null],null,null,null,null,null,[],false,null],null,["result.censored"],"action",[]]','icp-1',NULL,NULL,NULL,NULL);
INSERT INTO "sets" VALUES('2026-03-13t13:00:00z2',2,'2026-03-13T13:00:00Z',1773406800.0,0,27,2,1,1,'unchecked',0,NULL,'',45.8,45.8,-2.31814388539239885078e-01,NULL,NULL,NULL,0.0,0.0,'["2026-03-13T13:00:00Z",[[1773406800.0,0,27,"45.8",null,false,null,"icp-1",null,false,null]],[1773406800.0,0,27],2,["unchecked",1,0,"45.8","mean"],[["45.8",0,"-",-1,0,0,0.0,0,null,0.0,0,null,-0.04636287770784798,1,null,null,null],45.8,null,null,-0.23181438853923989,null,[],false,null],null,[],null,[]]','icp-1',NULL,NULL,NULL,NULL);
INSERT INTO "sets" VALUES('s281',1,'s28',1773410400.0,0,29,1,0,1,'accepted',0,'action','acceptance.retest range.warning mean.action surplus.action',11.675,11.7,4.33481784872753639348e+00,0.4,3.41880341880341864779e+00,NULL,3.8348178487,0.0,'["s28",[[1773410400.0,0,28,"11.9","s28",false,null,null,null,false,null],[1773410400.0,0,29,"11.5","s28",false,null,null,null,false,null],[1773410400.0,0,30,"11.6","s28",false,null,null,null,false,null],[1773410400.0,0,31,"11.7","s28",false,null,null,null,false,null],[1773410400.0,0,32,"11.8","s28",false,null,null,null,false,null]],[1773410400.0,0,29],1,["accepted",4,0,"11.675","mean"],[["11.7",1,"+0+--++-++H",3,1,1,3.8348178487,1,"s28",0.0,0,null,0.879705300870941,11,null,null,null],11.7,0.4,3.4188034188034186,4.334817848727536,null,["range.warning","mean.action"],false,null],1773388800.0,["acceptance.retest","range.warning","mean.action","surplus.action"],"action",[]]','',1773410400.0,1773410400.0,NULL,NULL);
INSERT INTO "sets" VALUES('waiting1',1,'waiting',1773414000.0,0,34,2,0,0,'waiting',1,NULL,'',NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,'["waiting",[[1773414000.0,0,34,"10.9","waiting",false,null,null,null,false,null]],[1773414000.0,0,34],2,["waiting",1,1,null,null],null,null,[],null,[]]','',1773414000.0,1773414000.0,NULL,NULL);
INSERT INTO "sets" VALUES('2026-02-15t08:00:00z3',3,'2026-02-15T08:00:00Z',1771142400.0,0,35,1,1,1,'unchecked',0,NULL,'',5.01,5.01,NULL,NULL,NULL,NULL,NULL,NULL,'["2026-02-15T08:00:00Z",[[1771142400.0,0,35,"5.01",null,false,null,null,null,false,null]],[1771142400.0,0,35],1,["unchecked",1,0,"5.01","mean"],[[null,0,"",0,0,0,0.0,0,null,0.0,0,null,0.0,0,null,null,[[739662,1,1,1,0],[null,0.0,0,0.0,0.0,0.0,0.0]]],5.01,null,null,null,null,[],false,null],null,[],null,[]]','',NULL,NULL,NULL,NULL);
INSERT INTO "sets" VALUES('2026-02-16t08:00:00z3',3,'2026-02-16T08:00:00Z',1771228800.0,0,37,1,1,1,'unchecked',0,NULL,'',5.0,5.0,NULL,NULL,NULL,NULL,NULL,NULL,'["2026-02-16T08:00:00Z",[[1771228800.0,0,37,"5.00",null,false,null,null,null,false,null]],[1771228800.0,0,37],1,["unchecked",1,0,"5.00","mean"],[[null,0,"",0,0,0,0.0,0,null,0.0,0,null,0.0,0,null,null,[[739663,2,2,1,0],[null,0.0,0,0.0,0.0,0.0,0.0]]],5.0,null,null,null,null,[],false,null],null,[],null,[]]','',NULL,NULL,NULL,NULL);
INSERT INTO "sets" VALUES('2026-02-17t08:00:00z3',3,'2026-02-17T08:00:00Z',1771315200.0,0,39,1,1,1,'unchecked',0,NULL,'',5.06,5.06,NULL,NULL,NULL,NULL,NULL,NULL,'["2026-02-17T08:00:00Z",[[1771315200.0,0,39,"5.06",null,false,null,null,null,false,null]],[1771315200.0,0,39],1,["unchecked",1,0,"5.06","mean"],[[null,0,"",0,0,0,0.0,0,null,0.0,0,null,0.0,0,null,null,[[739664,3,3,1,0],[null,0.0,0,0.0,0.0,0.0,0.0]]],5.06,null,null,null,null,[],false,null],null,[],null,[]]','',NULL,NULL,NULL,NULL);
INSERT INTO "sets" VALUES('2026-02-18t08:00:00z3',3,'2026-02-18T08:00:00Z',1771401600.0,0,41,1,1,1,'unchecked',0,NULL,'',5.05,5.05,NULL,NULL,NULL,NULL,NULL,NULL,'["2026-02-18T08:00:00Z",[[1771401600.0,0,41,"5.05",null,false,null,null,null,false,null]],[1771401600.0,0,41],1,["unchecked",1,0,"5.05","mean"],[[null,0,"",0,0,0,0.0,0,null,0.0,0,null,0.0,0,null,null,[[739665,4,4,1,0],[null,0.0,0,0.0,0.0,0.0,0.0]]],5.05,null,null,null,null,[],false,null],null,[],null,[]]','',NULL,NULL,NULL,NULL);
INSERT INTO "sets" VALUES('2026-02-19t08:00:00z3',3,'2026-02-19T08:00:00Z',1771488000.0,0,43,1,1,1,'unchecked',0,NULL,'',5.04,5.04,NULL,NULL,NULL,NULL,NULL,NULL,'["2026-02-19T08:00:00Z",[[1771488000.0,0,43,"5.04",null,false,null,null,null,false,null]],[1771488000.0,0,43],1,["unchecked",1,0,"5.04","mean"],[[null,0,"",0,0,0,0.0,0,null,0.0,0,null,0.0,0,null,null,[[739666,5,5,1,0],[null,0.0,0,0.0,0.0,0.0,0.0]]],5.04,null,null,null,null,[],false,null],null,[],null,[]]','',NULL,NULL,NULL,NULL);
INSERT INTO "sets" VALUES('2026-02-20t08:00:00z3',3,'2026-02-20T08:00:00Z',1771574400.0,0,45,1,1,1,'unchecked',0,NULL,'',5.03,5.03,NULL,NULL,NULL,NULL,NULL,NULL,'["2026-02-20T08:00:00Z",[[1771574400.0,0,45,"5.03",null,false,null,null,null,false,null]],[1771574400.0,0,45],1,["unchecked",1,0,"5.03","mean"],[[null,0,"",0,0,0,0.0,0,null,0.0,0,null,0.0,0,null,null,[[739667,6,6,1,0],[null,0.0,0,0.0,0.0,0.0,0.0]]],5.03,null,null,null,null,[],false,null],null,[],null,[]]','',NULL,NULL,NULL,NULL);
INSERT INTO "sets" VALUES('2026-02-21t08:00:00z3',3,'2026-02-21T08:00:00Z',1771660800.0,0,47,1,1,1,'unchecked',0,NULL,'',5.02,5.02,NULL,NULL,NULL,NULL,NULL,NULL,'["2026-02-21T08:00:00Z",[[1771660800.0,0,47,"5.02",null,false,null,null,null,false,null]],[1771660800.0,0,47],1,["unchecked",1,0,"5.02","mean"],[[null,0,"",0,0,0,0.0,0,null,0.0,0,null,0.0,0,null,null,[[739668,7,7,1,0],[null,0.0,0,0.0,0.0,0.0,0.0]]],5.02,null,null,null,null,[],false,null],null,[],null,[]]','',NULL,NULL,NULL,NULL);
INSERT INTO "sets" VALUES('2026-02-22t08:00:00z3',3,'2026-02-22T08:00:00Z',1771747200.0,0,49,1,1,1,'unchecked',0,NULL,'',5.01,5.01,NULL,NULL,NULL,NULL,NULL,NULL,'["2026-02-22T08:00:00Z",[[1771747200.0,0,49,"5.01",null,false,null,null,null,false,null]],[1771747200.0,0,49],1,["unchecked",1,0,"5.01","mean"],[[null,0,"",0,0,0,0.0,0,null,0.0,0,null,0.0,0,null,null,[[739669,8,8,1,0],[null,0.0,0,0.0,0.0,0.0,0.0]]],5.01,null,null,null,null,[],false,null],null,[],null,[]]','',NULL,NULL,NULL,NULL);
INSERT INTO "sets" VALUES('2026-02-23t08:00:00z3',3,'2026-02-23T08:00:00Z',1771833600.0,0,51,1,1,1,'unchecked',0,NULL,'',5.0,5.0,NULL,NULL,NULL,NULL,NULL,NULL,'["2026-02-23T08:00:00Z",[[1771833600.0,0,51,"5.00",null,false,null,null,null,false,null]],[1771833600.0,0,51],1,["unchecked",1,0,"5.00","mean"],[[null,0,"",0,0,0,0.0,0,null,0.0,0,null,0.0,0,null,null,[[739670,9,9,1,0],[null,0.0,0,0.0,0.0,0.0,0.0]]],5.0,null,null,null,null,[],false,null],null,[],null,[]]','',NULL,NULL,NULL,NULL);
INSERT INTO "sets" VALUES('2026-02-24t08:00:00z3',3,'2026-02-24T08:00:00Z',1771920000.0,0,53,1,1,1,'unchecked',0,NULL,'',5.06,5.06,NULL,NULL,NULL,NULL,NULL,NULL,'["2026-02-24T08:00:00Z",[[1771920000.0,0,53,"5.06",null,false,null,null,null,false,null]],[1771920000.0,0,53],1,["unchecked",1,0,"5.06","mean"],[[null,0,"",0,0,0,0.0,0,null,0.0,0,null,0.0,0,null,null,[[739671,10,10,1,0],[null,0.0,0,0.0,0.0,0.0,0.0]]],5.06,null,null,null,null,[],false,null],null,[],null,[]]','',NULL,NULL,NULL,NULL);
INSERT INTO "sets" VALUES('2026-02-25t08:00:00z3',3,'2026-02-25T08:00:00Z',1772006400.0,0,55,2,1,1,'unchecked',0,NULL,'',5.05,5.05,8.93524385092764106275e-01,NULL,NULL,NULL,0.0,0.0,'["2026-02-25T08:00:00Z",[[1772006400.0,0,55,"5.05",null,false,null,null,null,false,null]],[1772006400.0,0,55],2,["unchecked",1,0,"5.05","mean"],[["5.05",0,"+",1,0,0,0.3935243851,1,"2026-02-25T08:00:00Z",0.0,0,null,0.17870487701855284,1,null,null,[[739672,11,11,1,0],[null,0.0,0,0.0,0.0,0.0,0.0]]],5.05,null,null,0.8935243850927641,null,[],false,0.850870546],null,[],null,[]]','',NULL,NULL,NULL,NULL);
INSERT INTO "sets" VALUES('2026-02-26t08:00:00z3',3,'2026-02-26T08:00:00Z',1772092800.0,0,57,2,1,1,'unchecked',0,NULL,'',5.04,5.04,4.8737693732332587615e-01,NULL,NULL,0.01,0.0,0.0,'["2026-02-26T08:00:00Z",[[1772092800.0,0,57,"5.04",null,false,null,null,null,false,null]],[1772092800.0,0,57],2,["unchecked",1,0,"5.04","mean"],[["5.04",0,"++",2,0,-1,0.3809013224,2,"2026-02-25T08:00:00Z",0.0,0,null,0.24043928907950746,2,null,null,[[739673,12,12,1,0],[null,0.0,0,0.0,0.0,0.0,0.0]]],5.04,null,null,0.4873769373233259,0.01,[],false,0.470997571],1772006400.0,[],null,[]]','',NULL,NULL,NULL,NULL);
INSERT INTO "sets" VALUES('2026-02-27t08:00:00z3',3,'2026-02-27T08:00:00Z',1772179200.0,0,59,2,1,1,'unchecked',0,NULL,'',5.03,5.03,8.1229489553887646025e-02,NULL,NULL,0.01,0.0,0.0,'["2026-02-27T08:00:00Z",[[1772179200.0,0,59,"5.03",null,false,null,null,null,false,null]],[1772179200.0,0,59],2,["unchecked",1,0,"5.03","mean"],[["5.03",0,"+++",3,0,-2,0.0,0,null,0.0,0,null,0.2085973291743835,3,null,null,[[739674,13,13,1,0],[null,0.0,0,0.0,0.0,0.0,0.0]]],5.03,null,null,0.08122948955388765,0.01,[],false,0.078994282],1772092800.0,[],null,[]]','',NULL,NULL,NULL,NULL);
INSERT INTO "sets" VALUES('2026-02-15t08:00:00z4',4,'2026-02-15T08:00:00Z',1771142400.0,0,36,1,1,1,'unchecked',0,NULL,'',20.0,20.0,NULL,NULL,NULL,NULL,NULL,NULL,'["2026-02-15T08:00:00Z",[[1771142400.0,0,36,"20.0",null,false,null,null,null,false,null]],[1771142400.0,0,36],1,["unchecked",1,0,"20.0","mean"],[[null,0,"",0,0,0,0.0,0,null,0.0,0,null,0.0,0,null,null,[[739662,1,1,1,0],[null,0.0,0,0.0,0.0,0.0,0.0]]],20.0,null,null,null,null,[],false,null],null,[],null,[]]','',NULL,NULL,NULL,NULL);
INSERT INTO "sets" VALUES('2026-02-16t08:00:00z4',4,'2026-02-16T08:00:00Z',1771228800.0,0,38,1,1,1,'unchecked',0,NULL,'',20.4,20.4,NULL,NULL,NULL,NULL,NULL,NULL,'["2026-02-16T08:00:00Z",[[1771228800.0,0,38,"20.4",null,false,null,null,null,false,null]],[1771228800.0,0,38],1,["unchecked",1,0,"20.4","mean"],[[null,0,"",0,0,0,0.0,0,null,0.0,0,null,0.0,0,null,null,[[739663,2,2,1,0],[null,0.0,0,0.0,0.0,0.0,0.0]]],20.4,null,null,null,null,[],false,null],null,[],null,[]]','',NULL,NULL,NULL,NULL);
INSERT INTO "sets" VALUES('2026-02-17t08:00:00z4',4,'2026-02-17T08:00:00Z',1771315200.0,0,40,1,1,1,'unchecked',0,NULL,'',20.3,20.3,NULL,NULL,NULL,NULL,NULL,NULL,'["2026-02-17T08:00:00Z",[[1771315200.0,0,40,"20.3",null,false,null,null,null,false,null]],[1771315200.0,0,40],1,["unchecked",1,0,"20.3","mean"],[[null,0,"",0,0,0,0.0,0,null,0.0,0,null,0.0,0,null,null,[[739664,3,3,1,0],[null,0.0,0,0.0,0.0,0.0,0.0]]],20.3,null,null,null,null,[],false,null],null,[],null,[]]','',NULL,NULL,NULL,NULL);
INSERT INTO "sets" VALUES('2026-02-18t08:00:00z4',4,'2026-02-18T08:00:00Z',1771401600.0,0,42,1,1,1,'unchecked',0,NULL,'',20.2,20.2,NULL,NULL,NULL,NULL,NULL,NULL,'["2026-02-18T08:00:00Z",[[1771401600.0,0,42,"20.2",null,false,null,null,null,false,null]],[1771401600.0,0,42],1,["unchecked",1,0,"20.2","mean"],[[null,0,"",0,0,0,0.0,0,null,0.0,0,null,0.0,0,null,null,[[739665,4,4,1,0],[null,0.0,0,0.0,0.0,0.0,0.0]]],20.2,null,null,null,null,[],false,null],null,[],null,[]]','',NULL,NULL,NULL,NULL);
INSERT INTO "sets" VALUES('2026-02-19t08:00:00z4',4,'2026-02-19T08:00:00Z',1771488000.0,0,44,1,1,1,'unchecked',0,NULL,'',20.1,20.1,NULL,NULL,NULL,NULL,NULL,NULL,'["2026-02-19T08:00:00Z",[[1771488000.0,0,44,"20.1",null,false,null,null,null,false,null]],[1771488000.0,0,44],1,["unchecked",1,0,"20.1","mean"],[[null,0,"",0,0,0,0.0,0,null,0.0,0,null,0.0,0,null,null,[[739666,5,5,1,0],[null,0.0,0,0.0,0.0,0.0,0.0]]],20.1,null,null,null,null,[],false,null],null,[],null,[]]','',NULL,NULL,NULL,NULL);
INSERT INTO "sets" VALUES('2026-02-20t08:00:00z4',4,'2026-02-20T08:00:00Z',1771574400.0,0,46,1,1,1,'unchecked',0,NULL,'',20.0,20.0,NULL,NULL,NULL,NULL,NULL,NULL,'["2026-02-20T08:00:00Z",[[1771574400.0,0,46,"20.0",null,false,null,null,null,false,null]],[1771574400.0,0,46],1,["unchecked",1,0,"20.0","mean"],[[null,0,"",0,0,0,0.0,0,null,0.0,0,null,0.0,0,null,null,[[739667,6,6,1,0],[null,0.0,0,0.0,0.0,0.0,0.0]]],20.0,null,null,null,null,[],false,null],null,[],null,[]]','',NULL,NULL,NULL,NULL);
INSERT INTO "sets" VALUES('2026-02-21t08:00:00z4',4,'2026-02-21T08:00:00Z',1771660800.0,0,48,1,1,1,'unchecked',0,NULL,'',20.4,20.4,NULL,NULL,NULL,NULL,NULL,NULL,'["2026-02-21T08:00:00Z",[[1771660800.0,0,48,"20.4",null,false,null,null,null,false,null]],[1771660800.0,0,48],1,["unchecked",1,0,"20.4","mean"],[[null,0,"",0,0,0,0.0,0,null,0.0,0,null,0.0,0,null,null,[[739668,7,7,1,0],[null,0.0,0,0.0,0.0,0.0,0.0]]],20.4,null,null,null,null,[],false,null],null,[],null,[]]','',NULL,NULL,NULL,NULL);
INSERT INTO "sets" VALUES('2026-02-22t08:00:00z4',4,'2026-02-22T08:00:00Z',1771747200.0,0,50,1,1,1,'unchecked',0,NULL,'',20.3,20.3,NULL,NULL,NULL,NULL,NULL,NULL,'["2026-02-22T08:00:00Z",[[1771747200.0,0,50,"20.3",null,false,null,null,null,false,null]],[1771747200.0,0,50],1,["unchecked",1,0,"20.3","mean"],[[null,0,"",0,0,0,0.0,0,null,0.0,0,null,0.0,0,null,null,[[739669,8,8,1,0],[null,0.0,0,0.0,0.0,0.0,0.0]]],20.3,null,null,null,null,[],false,null],null,[],null,[]]','',NULL,NULL,NULL,NULL);
INSERT INTO "sets" VALUES('2026-02-23t08:00:00z4',4,'2026-02-23T08:00:00Z',1771833600.0,0,52,1,1,1,'unchecked',0,NULL,'',20.2,20.2,NULL,NULL,NULL,NULL,NULL,NULL,'["2026-02-23T08:00:00Z",[[1771833600.0,0,52,"20.2",null,false,null,null,null,false,null]],[1771833600.0,0,52],1,["unchecked",1,0,"20.2","mean"],[[null,0,"",0,0,0,0.0,0,null,0.0,0,null,0.0,0,null,null,[[739670,9,9,1,0],[null,0.0,0,0.0,0.0,0.0,0.0]]],20.2,null,null,null,null,[],false,null],null,[],null,[]]','',NULL,NULL,NULL,NULL);
INSERT INTO "sets" VALUES('2026-02-24t08:00:00z4',4,'2026-02-24T08:00:00Z',1771920000.0,0,54,1,1,1,'unchecked',0,NULL,'',20.1,20.1,NULL,NULL,NULL,NULL,NULL,NULL,'["2026-02-24T08:00:00Z",[[1771920000.0,0,54,"20.1",null,false,null,null,null,false,null]],[1771920000.0,0,54],1,["unchecked",1,0,"20.1","mean"],[[null,0,"",0,0,0,0.0,0,null,0.0,0,null,0.0,0,null,null,[[739671,10,10,1,0],[null,0.0,0,0.0,0.0,0.0,0.0]]],20.1,null,null,null,null,[],false,null],null,[],null,[]]','',NULL,NULL,NULL,NULL);
INSERT INTO "sets" VALUES('2026-02-25t08:00:00z4',4,'2026-02-25T08:00:00Z',1772006400.0,0,56,2,1,1,'unchecked',0,NULL,'',20.0,20.0,-1.27920586899652688472e+00,NULL,NULL,NULL,0.0,0.0,'["2026-02-25T08:00:00Z",[[1772006400.0,0,56,"20.0",null,false,null,null,null,false,null]],[1772006400.0,0,56],2,["unchecked",1,0,"20.0","mean"],[["20.0",0,"-",-1,-1,0,0.0,0,null,-0.779205869,1,"2026-02-25T08:00:00Z",-0.2558411737993054,1,null,null,[[739672,11,11,1,0],[null,0.0,0,0.0,0.0,0.0,0.0]]],20.0,null,null,-1.2792058689965269,null,[],false,-1.193128432],null,[],null,[]]','',NULL,NULL,NULL,NULL);
INSERT INTO "sets" VALUES('2026-02-26t08:00:00z4',4,'2026-02-26T08:00:00Z',1772092800.0,0,58,2,1,1,'unchecked',0,NULL,'',20.4,20.4,1.27920586899652688472e+00,NULL,NULL,0.4,0.0,0.0,'["2026-02-26T08:00:00Z",[[1772092800.0,0,58,"20.4",null,false,null,null,null,false,null]],[1772092800.0,0,58],2,["unchecked",1,0,"20.4","mean"],[["20.4",0,"-+",1,1,1,0.779205869,1,"2026-02-26T08:00:00Z",0.0,0,null,0.0511682347598611,2,null,null,[[739673,12,12,1,0],[null,0.0,0,0.0,0.0,0.0,0.0]]],20.4,null,null,1.2792058689965269,0.4,[],false,1.193128432],1772006400.0,[],null,[]]','',NULL,NULL,NULL,NULL);
INSERT INTO "sets" VALUES('2026-02-27t08:00:00z4',4,'2026-02-27T08:00:00Z',1772179200.0,0,60,2,1,1,'unchecked',0,NULL,'',20.3,20.3,6.39602934498263442364e-01,NULL,NULL,0.1,0.0,0.0,'["2026-02-27T08:00:00Z",[[1772179200.0,0,60,"20.3",null,false,null,null,null,false,null]],[1772179200.0,0,60],2,["unchecked",1,0,"20.3","mean"],[["20.3",0,"-++",2,0,-1,0.9188088035,2,"2026-02-26T08:00:00Z",0.0,0,null,0.16885517470754158,3,null,null,[[739674,13,13,1,0],[null,0.0,0,0.0,0.0,0.0,0.0]]],20.3,null,null,0.6396029344982634,0.1,[],false,0.615281618],1772092800.0,[],null,[]]','',NULL,NULL,NULL,NULL);
CREATE TABLE sign_offs (
	id INTEGER NOT NULL, 
	month TEXT NOT NULL, 
	time DOUBLE NOT NULL, 
	"by" TEXT NOT NULL, 
	comment TEXT NOT NULL, 
	digest TEXT NOT NULL, 
	parts TEXT NOT NULL, 
	CONSTRAINT pk_sign_offs PRIMARY KEY (id)
);
INSERT INTO "sign_offs" VALUES(1,'2026-02',1773414000.0,'quality-lead','nothing to remark','2d1fa5ad7ff41adb6dbb4913d24b757304f37fcd7b1d7d5371ac9647d5ca0868','{"incidents":"4f53cda18c2baa0c0354bb5f9a3ecbe5ed12ab4d8e11ba873c2f11161202b945","3":"bf8e2809f6801172ea9db95a2bb5de1e0ec6172b9ad6e46873afd04386167644","4":"3845ed1f66e57f8c07ae938f7eb991f31cc880dadc83f4fe798fddfaf958b5a2","before":"44136fa355b3678a1146ad16f7e8649e94fb4fc21fe77e8310c060f61caaff8a"}');
CREATE TABLE silences (
	id INTEGER NOT NULL, 
	control TEXT, 
	analyte TEXT, 
	instrument TEXT, 
	since DOUBLE NOT NULL, 
	until DOUBLE NOT NULL, 
	"by" TEXT NOT NULL, 
	reason TEXT NOT NULL, 
	CONSTRAINT pk_silences PRIMARY KEY (id)
);
INSERT INTO "silences" VALUES(1,'till-1',NULL,NULL,1773410400.0,1773414000.0,'op-1','service');
CREATE TABLE tokens (
	"key" TEXT NOT NULL, 
	name TEXT NOT NULL, 
	role TEXT NOT NULL, 
	hash TEXT NOT NULL, 
	made DOUBLE NOT NULL, 
	CONSTRAINT pk_tokens PRIMARY KEY ("key"), 
	CONSTRAINT uq_tokens_hash UNIQUE (hash)
);
CREATE TABLE uploads (
	ticket TEXT NOT NULL, 
	time DOUBLE NOT NULL, 
	name TEXT NOT NULL, 
	source TEXT, 
	content BLOB NOT NULL, 
	receipt TEXT, 
	CONSTRAINT pk_uploads PRIMARY KEY (ticket)
);
CREATE TABLE usage (
	series_id INTEGER NOT NULL, 
	instrument TEXT NOT NULL, 
	analyte TEXT NOT NULL, 
	first DOUBLE NOT NULL, 
	last DOUBLE NOT NULL, 
	CONSTRAINT pk_usage PRIMARY KEY (series_id, instrument, analyte), 
	CONSTRAINT fk_usage_series_id FOREIGN KEY(series_id) REFERENCES series (id)
);
INSERT INTO "usage" VALUES(1,'','',1772524800.0,1773414000.0);
INSERT INTO "usage" VALUES(2,'icp-1','cu',1773392400.0,1773406800.0);
INSERT INTO "usage" VALUES(3,'','ni',1771142400.0,1772179200.0);
INSERT INTO "usage" VALUES(4,'','zn',1771142400.0,1772179200.0);
CREATE TABLE users (
	"key" TEXT NOT NULL, 
	name TEXT NOT NULL, 
	role TEXT NOT NULL, 
	hash TEXT NOT NULL, 
	made DOUBLE NOT NULL, 
	CONSTRAINT pk_users PRIMARY KEY ("key"), 
	CONSTRAINT uq_users_hash UNIQUE (hash)
);
INSERT INTO "users" VALUES('quality-lead','quality-lead','manager','scrypt$32768$8$3$7e2b4a70a368fa450c272fa40a3654b5$429ed47333d5645db3a90f35538d93aa95c5f035b26bacd2e5ba98514d397b31',1773414000.0);
CREATE TABLE versions (
	series_id INTEGER NOT NULL, 
	number INTEGER NOT NULL, 
	starts DOUBLE NOT NULL, 
	starts_replicate INTEGER NOT NULL, 
	starts_result_id INTEGER NOT NULL, 
	"plan" TEXT NOT NULL, 
	stated TEXT, 
	origin TEXT NOT NULL, 
	made DOUBLE NOT NULL, 
	"by" TEXT NOT NULL, 
	reason TEXT NOT NULL, 
	centre DOUBLE, 
	sigma_m DOUBLE, 
	cusum_h DOUBLE, 
	range_sigma DOUBLE, 
	range_centre DOUBLE, 
	range_warning DOUBLE, 
	range_action DOUBLE, warning_z DOUBLE, action_z DOUBLE, "group" TEXT, 
	CONSTRAINT pk_versions PRIMARY KEY (series_id, number), 
	CONSTRAINT fk_versions_series_id FOREIGN KEY(series_id) REFERENCES series (id)
);
INSERT INTO "versions" VALUES(1,1,1772524800.0,0,0,'{"replicates":2,"retest":"double","conditions":"repeatability","reference":"10.9","sigma_r":"1%","r":null,"sigma_i":"0.2","sigma_m":null,"baseline":null,"routine":false,"set_timeout":14400.0,"cusum_k":0.5,"cusum_h":4.79,"ewma_lambda":0.2,"ewma_l":3.0,"rules":{"mean.trend":true},"lower_limit":null,"upper_limit":null,"side":"both","edition":2,"preset":null,"group":null,"zone":"UTC","false_alarms":0.02,"group_series":1,"group_controls":1,"negligible":null,"learned":[],"days":0,"learns_from":null,"dof":null,"dof_within":null}','{"replicates":2,"retest":"double","conditions":"repeatability","reference":"10.9","sigma_r":"1%","r":null,"sigma_i":"0.2","sigma_m":null,"baseline":null,"routine":false,"set_timeout":14400.0,"cusum_k":0.5,"cusum_h":4.79,"ewma_lambda":0.2,"ewma_l":3.0,"rules":{"mean.trend":true},"lower_limit":null,"upper_limit":null,"side":"both","edition":2,"preset":null,"group":null,"zone":"UTC","false_alarms":0.02,"group_series":1,"group_controls":1,"negligible":null,"learned":[],"days":0,"learns_from":null,"dof":null,"dof_within":null}','config',1772524800.0,'config','stated in the config',10.9,1.84552160648419394384e-01,4.79,NULL,1.1283792,2.83338420000000024145e+00,3.6858867,NULL,NULL,NULL);
INSERT INTO "versions" VALUES(2,1,1773392400.0,0,0,'{"replicates":1,"retest":"double","conditions":"repeatability","reference":null,"sigma_r":null,"r":null,"sigma_i":null,"sigma_m":null,"baseline":3,"routine":false,"set_timeout":14400.0,"cusum_k":0.5,"cusum_h":4.79,"ewma_lambda":0.2,"ewma_l":3.0,"rules":{},"lower_limit":null,"upper_limit":null,"side":"both","edition":2,"preset":null,"group":null,"zone":"UTC","false_alarms":0.02,"group_series":1,"group_controls":1,"negligible":null,"learned":[],"days":0,"learns_from":null,"dof":null,"dof_within":null}','{"replicates":1,"retest":"double","conditions":"repeatability","reference":null,"sigma_r":null,"r":null,"sigma_i":null,"sigma_m":null,"baseline":3,"routine":false,"set_timeout":14400.0,"cusum_k":0.5,"cusum_h":4.79,"ewma_lambda":0.2,"ewma_l":3.0,"rules":{},"lower_limit":null,"upper_limit":null,"side":"both","edition":2,"preset":null,"group":null,"zone":"UTC","false_alarms":0.02,"group_series":1,"group_controls":1,"negligible":null,"learned":[],"days":0,"learns_from":null,"dof":null,"dof_within":null}','config',1773392400.0,'config','stated in the config',NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL);
INSERT INTO "versions" VALUES(2,2,1773399600.0,0,26,'{"replicates":1,"retest":"double","conditions":"repeatability","reference":"46.06667","sigma_r":null,"r":null,"sigma_i":null,"sigma_m":"1.15036","baseline":3,"routine":false,"set_timeout":14400.0,"cusum_k":0.5,"cusum_h":4.79,"ewma_lambda":0.2,"ewma_l":3.0,"rules":{},"lower_limit":null,"upper_limit":null,"side":"both","edition":2,"preset":null,"group":null,"zone":"UTC","false_alarms":0.02,"group_series":1,"group_controls":1,"negligible":null,"learned":[],"days":0,"learns_from":null,"dof":null,"dof_within":null}',NULL,'baseline',1773399600.0,'labqc','learned from 3 sets on 1 day; under 10 days may miss day-to-day variation',46.06667,1.15036,4.79,NULL,1.298042296512,3.25941184831200025939e+00,4.24009662421200061999e+00,NULL,NULL,NULL);
INSERT INTO "versions" VALUES(1,2,1.77341040000000023848e+09,0,0,'{"replicates":2,"retest":"double","conditions":"repeatability","reference":"10.9","sigma_r":"0.09828","r":null,"sigma_i":"0.2499","sigma_m":null,"baseline":null,"routine":false,"set_timeout":14400.0,"cusum_k":0.5,"cusum_h":4.79,"ewma_lambda":0.2,"ewma_l":3.0,"rules":{"mean.trend":true},"lower_limit":null,"upper_limit":null,"side":"both","edition":2,"preset":null,"group":null,"zone":"UTC","false_alarms":0.02,"group_series":1,"group_controls":1,"negligible":null,"learned":[],"days":0,"learns_from":null,"dof":null,"dof_within":null}',NULL,'approval',1773410400.0,'quality-lead','review',10.9,2.40042768689248370295e-01,4.79,0.09828,0.110897107776,2.78464999176000038705e-01,3.62248944876000067427e-01,NULL,NULL,NULL);
INSERT INTO "versions" VALUES(3,1,1773414000.0,0,0,'{"replicates":1,"retest":"double","conditions":"repeatability","reference":null,"sigma_r":null,"r":null,"sigma_i":null,"sigma_m":null,"baseline":null,"routine":false,"set_timeout":14400.0,"cusum_k":0.5,"cusum_h":4.79,"ewma_lambda":0.2,"ewma_l":3.0,"rules":{},"lower_limit":null,"upper_limit":null,"side":"both","edition":2,"preset":"panel","group":"standard","zone":"Europe/Berlin","false_alarms":0.02,"group_series":2,"group_controls":1,"negligible":null,"learned":[],"days":0,"learns_from":null,"dof":null,"dof_within":null}','{"replicates":1,"retest":"double","conditions":"repeatability","reference":null,"sigma_r":null,"r":null,"sigma_i":null,"sigma_m":null,"baseline":null,"routine":false,"set_timeout":14400.0,"cusum_k":0.5,"cusum_h":4.79,"ewma_lambda":0.2,"ewma_l":3.0,"rules":{},"lower_limit":null,"upper_limit":null,"side":"both","edition":2,"preset":"panel","group":"standard","zone":"Europe/Berlin","false_alarms":0.02,"group_series":2,"group_controls":1,"negligible":null,"learned":[],"days":0,"learns_from":null,"dof":null,"dof_within":null}','config',1773414000.0,'config','stated in the config',NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,'standard');
INSERT INTO "versions" VALUES(4,1,1773414000.0,0,0,'{"replicates":1,"retest":"double","conditions":"repeatability","reference":null,"sigma_r":null,"r":null,"sigma_i":null,"sigma_m":null,"baseline":null,"routine":false,"set_timeout":14400.0,"cusum_k":0.5,"cusum_h":4.79,"ewma_lambda":0.2,"ewma_l":3.0,"rules":{},"lower_limit":null,"upper_limit":null,"side":"both","edition":2,"preset":"panel","group":"standard","zone":"Europe/Berlin","false_alarms":0.02,"group_series":2,"group_controls":1,"negligible":null,"learned":[],"days":0,"learns_from":null,"dof":null,"dof_within":null}','{"replicates":1,"retest":"double","conditions":"repeatability","reference":null,"sigma_r":null,"r":null,"sigma_i":null,"sigma_m":null,"baseline":null,"routine":false,"set_timeout":14400.0,"cusum_k":0.5,"cusum_h":4.79,"ewma_lambda":0.2,"ewma_l":3.0,"rules":{},"lower_limit":null,"upper_limit":null,"side":"both","edition":2,"preset":"panel","group":"standard","zone":"Europe/Berlin","false_alarms":0.02,"group_series":2,"group_controls":1,"negligible":null,"learned":[],"days":0,"learns_from":null,"dof":null,"dof_within":null}','config',1773414000.0,'config','stated in the config',NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,'standard');
INSERT INTO "versions" VALUES(3,2,1772006400.0,0,55,'{"replicates":1,"retest":"double","conditions":"repeatability","reference":"5.028","sigma_r":null,"r":null,"sigma_i":null,"sigma_m":"0.0246216","baseline":null,"routine":false,"set_timeout":14400.0,"cusum_k":0.5,"cusum_h":4.79,"ewma_lambda":0.2,"ewma_l":3.0,"rules":{},"lower_limit":null,"upper_limit":null,"side":"both","edition":2,"preset":"panel","group":"standard","zone":"Europe/Berlin","false_alarms":0.02,"group_series":2,"group_controls":1,"negligible":null,"learned":["reference","sigma_m"],"days":10,"learns_from":null,"dof":9.0,"dof_within":null}',NULL,'baseline',1773414000.0,'labqc','learned from 10 days; provisional',5.028,0.0246216,2.038819563,NULL,0.02778250131072,0.06976245241872,9.07524279727200122724e-02,4.09420480000001063558e+00,4.09420480000001063558e+00,'standard');
INSERT INTO "versions" VALUES(4,2,1772006400.0,0,56,'{"replicates":1,"retest":"double","conditions":"repeatability","reference":"20.2","sigma_r":null,"r":null,"sigma_i":null,"sigma_m":"0.156347","baseline":null,"routine":false,"set_timeout":14400.0,"cusum_k":0.5,"cusum_h":4.79,"ewma_lambda":0.2,"ewma_l":3.0,"rules":{},"lower_limit":null,"upper_limit":null,"side":"both","edition":2,"preset":"panel","group":"standard","zone":"Europe/Berlin","false_alarms":0.02,"group_series":2,"group_controls":1,"negligible":null,"learned":["reference","sigma_m"],"days":10,"learns_from":null,"dof":9.0,"dof_within":null}',NULL,'baseline',1773414000.0,'labqc','learned from 10 days; provisional',20.2,0.156347,2.038819563,NULL,0.1764187027824,4.42991119517400055993e-01,0.5762773278849,4.09420479999999553655e+00,4.09420479999999553655e+00,'standard');
CREATE TABLE waits (
	set_key TEXT NOT NULL, 
	series_id INTEGER NOT NULL, 
	due DOUBLE NOT NULL, 
	CONSTRAINT pk_waits PRIMARY KEY (set_key), 
	CONSTRAINT fk_waits_series_id FOREIGN KEY(series_id) REFERENCES series (id)
);
INSERT INTO "waits" VALUES('waiting1',1,1773428400.0);
CREATE INDEX ix_rejects_state ON rejects (state);
CREATE INDEX ix_silences_until ON silences (until);
CREATE INDEX ix_audit_series_id ON audit (series_id);
CREATE INDEX ix_estimates_series_id_id ON estimates (series_id, id);
CREATE INDEX ix_incidents_kind ON incidents (kind) WHERE subject IS NOT NULL;
CREATE INDEX ix_incidents_open ON incidents (id) WHERE ended IS NULL;
CREATE INDEX ix_incidents_series_id_since ON incidents (series_id, since);
CREATE UNIQUE INDEX ix_incidents_subject ON incidents (subject) WHERE subject IS NOT NULL;
CREATE INDEX ix_notes_series_id ON notes (series_id);
CREATE INDEX ix_proposals_series_id ON proposals (series_id);
CREATE UNIQUE INDEX ix_results_corrects ON results (corrects) WHERE corrects IS NOT NULL;
CREATE INDEX ix_results_series_id_time ON results (series_id, time);
CREATE INDEX ix_sets_series_id_time ON sets (series_id, time);
CREATE INDEX ix_waits_due ON waits (due);
CREATE INDEX ix_alerts_incident_id ON alerts (incident_id);
CREATE INDEX ix_exclusions_result_id ON exclusions (result_id);
CREATE INDEX ix_incident_sets_set_key ON incident_sets (set_key);
CREATE INDEX ix_outbox_status_channel_alert_id ON outbox (status, channel, alert_id);
CREATE TRIGGER audit_no_update BEFORE update ON audit BEGIN SELECT RAISE(ABORT, 'the audit trail is append-only'); END;
CREATE TRIGGER audit_no_delete BEFORE delete ON audit BEGIN SELECT RAISE(ABORT, 'the audit trail is append-only'); END;
CREATE VIEW labqc_series AS 
        SELECT s.id AS series_id, s.control, s.analyte, s.lot, s.instrument, s.unit,
            s.control || coalesce(' ' || s.analyte, '') || coalesce(', lot ' || s.lot, '')
                || coalesce(', on ' || s.instrument, '') AS label
        FROM series s;
CREATE VIEW labqc_results AS 
        SELECT s.id AS series_id, s.control, s.analyte, s.lot, s.instrument, s.unit, strftime('%Y-%m-%dT%H:%M:%fZ', r.time, 'unixepoch') AS time, r.time AS epoch,
            r.id AS number, r.sent_id AS id, r."set" AS set_name,
            nullif(r.replicate, 0) AS replicate, r.value,
            r.operator, r.instrument AS measured_on, r.calibration,
            r.source, strftime('%Y-%m-%dT%H:%M:%fZ', r.received, 'unixepoch') AS received,
            coalesce(
                (SELECT x.excluded FROM exclusions x WHERE x.result_id = r.id
                 ORDER BY x.id DESC LIMIT 1),
                FALSE
            ) AS excluded,
            EXISTS (SELECT 1 FROM results c WHERE c.corrects = r.identity) AS corrected
        FROM results r JOIN series s ON s.id = r.series_id;
CREATE VIEW labqc_precision AS 
        SELECT s.id AS series_id, s.control, s.analyte, s.lot, s.instrument, s.unit, strftime('%Y-%m-%dT%H:%M:%fZ', e.time, 'unixepoch') AS time, e.time AS epoch,
            strftime('%Y-%m-%dT%H:%M:%fZ', e.since, 'unixepoch') AS since, e.sets, e.name, e.mean, e.bias,
            e.s_r, e.s_r_low, e.s_r_high, e.s_i, e.s_i_low, e.s_i_high
        FROM estimates e JOIN series s ON s.id = e.series_id;
CREATE VIEW labqc_incidents AS 
        SELECT i.series_id, i.control, i.analyte, i.lot, i.instrument,
            i.id, i.kind, i.severity, i.text, strftime('%Y-%m-%dT%H:%M:%fZ', i.since, 'unixepoch') AS since, strftime('%Y-%m-%dT%H:%M:%fZ', i.opened, 'unixepoch') AS opened,
            strftime('%Y-%m-%dT%H:%M:%fZ', i.acknowledged, 'unixepoch') AS acknowledged, i.acknowledged_by,
            strftime('%Y-%m-%dT%H:%M:%fZ', i.ended, 'unixepoch') AS ended, i.ending, i.closed_by, i.cause, i.corrective_action
        FROM incidents i;
CREATE INDEX ix_sets_series_id_until ON sets (series_id, until) WHERE until IS NOT NULL;
CREATE INDEX ix_incidents_ended ON incidents (ended) WHERE failed IS NOT NULL;
CREATE INDEX ix_series_control ON series (control);
CREATE INDEX ix_holds_time ON holds (time);
CREATE INDEX ix_holds_reject_id ON holds (reject_id);
CREATE INDEX ix_holds_result_id ON holds (result_id);
CREATE INDEX ix_holds_incident_id ON holds (incident_id);
CREATE INDEX ix_releases_sample ON releases (sample);
CREATE INDEX ix_releases_incident_id ON releases (incident_id);
CREATE INDEX ix_releases_question_at ON releases (question, at) WHERE state = 'released';
CREATE INDEX ix_versions_group ON versions ("group");
CREATE INDEX ix_incident_series_series_id ON incident_series (series_id);
CREATE VIEW labqc_points AS 
    SELECT s.id AS series_id, s.control, s.analyte, s.lot, s.instrument, s.unit,
        strftime('%Y-%m-%dT%H:%M:%fZ', p.time, 'unixepoch') AS time, p.time AS epoch,
        p.name AS set_name, p.status, p.final, p.severity, p.signals, p.version,
        p.mean, p.z, v.centre,
        v.centre - coalesce(v.action_z, 3) * v.sigma_m AS lower_action,
        v.centre - coalesce(v.warning_z, 2) * v.sigma_m AS lower_warning,
        v.centre + coalesce(v.warning_z, 2) * v.sigma_m AS upper_warning,
        v.centre + coalesce(v.action_z, 3) * v.sigma_m AS upper_action,
        CASE
            WHEN p."range" IS NULL THEN p.moving_range
            WHEN v.range_sigma IS NULL AND v.range_centre IS NOT NULL THEN p.range_ratio
            ELSE p."range"
        END AS "range",
        p."range" IS NOT NULL AND v.range_sigma IS NULL AND v.range_centre IS NOT NULL
            AS range_in_sigmas,
        v.range_centre, v.range_warning, v.range_action,
        p.cusum_high, p.cusum_low, v.cusum_h
    FROM sets p
        JOIN series s ON s.id = p.series_id
        JOIN versions v ON v.series_id = p.series_id AND v.number = p.version
    WHERE p.charted;
CREATE INDEX ix_sign_offs_month ON sign_offs (month);
CREATE TRIGGER sign_offs_no_update BEFORE update ON sign_offs BEGIN SELECT RAISE(ABORT, 'sign-offs are append-only'); END;
CREATE TRIGGER sign_offs_no_delete BEFORE delete ON sign_offs BEGIN SELECT RAISE(ABORT, 'sign-offs are append-only'); END;
CREATE INDEX ix_rejects_long ON rejects (id) WHERE length(raw) > 512;
CREATE INDEX ix_waits_series_id ON waits (series_id);
COMMIT;
