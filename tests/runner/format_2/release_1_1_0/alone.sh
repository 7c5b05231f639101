awk 'NR > 2 { print "Route #" NR - 2 ":", NR - 2 }' "$1"
