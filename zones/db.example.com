; A service with three mirrors, ready for live load.
$ORIGIN example.com.
$TTL 1h
@     SOA   ns1 hostmaster 2026122101 1h 10m 2w 5m
      NS    ns1
ns1   A     192.0.2.53

www   A     192.0.2.1
      A     192.0.2.2
      A     192.0.2.3
      AAAA  2001:db8::1

;           ADDRESS     PRIORITY LOAD IMPACT REQUEST INTERVAL PROTOCOL PORT  TIME REFRESH TIMEOUT FLAGS
www   DSS   192.0.2.1   0        0    255    3       10       TCP      https 500  20      2000    spread
      DSS   2001:db8::1             ; a short line takes the rest from the complete one above
      DSS   192.0.2.2   0        64
      DSS   192.0.2.3   1           ; a standby: used when no mirror of priority 0 answers

downloads CNAME www
