# yaml-language-server: $schema=./scenario.schema.json
# The paper's network under its first baseline: each cell caches what is popular in its area,
# and each user takes the strongest cell.
radio: { preset: paper }
placement: { policy: local-popularity }
delivery: { policy: max-sinr }
