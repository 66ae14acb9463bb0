# Turns the JSON export of Routinator, rpki-client or another validator into data for rpki.yang.
# A validator repeats a ROA that several trust anchors have, and may write its AS as "AS64510".
[.roas[] | { prefix, "max-length": .maxLength, asn: (.asn | tostring | ltrimstr("AS") | tonumber) }]
| { "rpki:rpki": { table: { roa: unique } } }
