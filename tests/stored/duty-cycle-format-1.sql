PRAGMA application_id = 1280459848;
PRAGMA user_version = 1;
CREATE TABLE downlinks (end_time REAL, frequency_hz REAL, seconds REAL);
INSERT INTO downlinks VALUES (1799990000, 868100000, 9), (1799999000, 868300000, 1.5), (1799999500, 869525000, 4);
