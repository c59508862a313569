# promtool test rules ops/alerts.test.yml
rule_files: [alerts.yml]
tests:
  - name: a stuck chain is lagging, and one that trails a busy network, is idle or is frozen is not
    interval: 1m
    input_series:
      - { series: lockstep_relayer_sealed_batch, values: 20+1x90 }
      - { series: 'lockstep_relayer_last_batch{chain="0"}', values: 20+1x90 }
      - { series: 'lockstep_relayer_settled_batch{chain="0"}', values: 5+1x90 }
      - { series: 'lockstep_relayer_last_batch{chain="1"}', values: 20 20 22x88 }
      - { series: 'lockstep_relayer_settled_batch{chain="1"}', values: 20x90 }
      - { series: 'lockstep_relayer_last_batch{chain="2"}', values: 3x90 }
      - { series: 'lockstep_relayer_settled_batch{chain="2"}', values: 3x90 }
      - { series: 'lockstep_relayer_last_batch{chain="3"}', values: 9x90 }
      - { series: 'lockstep_relayer_settled_batch{chain="3"}', values: 3x90 }
      - { series: 'lockstep_relayer_frozen{chain="3"}', values: 1x90 }
    alert_rule_test:
      - { eval_time: 60m, alertname: LockstepChainLagging }
      - eval_time: 62m
        alertname: LockstepChainLagging
        exp_alerts:
          - exp_labels: { severity: warning, chain: "1" }
            exp_annotations: { summary: Chain 1 lacks a batch that was sealed over an hour ago }

  - name: stranded batches and unpaid couriers alert only if they last
    interval: 1m
    input_series:
      - { series: lockstep_relayer_stranded_batches, values: 1x20 0 1x40 }
      - { series: 'lockstep_relayer_unpaid_deliveries{chain="0"}', values: 32x60 }
      - { series: 'lockstep_relayer_unpaid_deliveries{chain="1"}', values: 33x60 }
    alert_rule_test:
      - { eval_time: 45m, alertname: LockstepBatchStranded }
      - eval_time: 55m
        alertname: LockstepBatchStranded
        exp_alerts:
          - exp_labels: { severity: critical }
            exp_annotations: { summary: Batches that their own chains do not take have been stranded for half an hour }
      - { eval_time: 25m, alertname: LockstepCouriersUnpaid }
      - eval_time: 35m
        alertname: LockstepCouriersUnpaid
        exp_alerts:
          - exp_labels: { severity: warning, chain: "1" }
            exp_annotations: { summary: 33 final deliveries to chain 1 are not repaid }

  - name: only the chain in trouble alerts, and a frozen one only as frozen
    interval: 1m
    input_series:
      - { series: 'lockstep_relayer_root_mismatch{chain="0"}', values: 0x10 }
      - { series: 'lockstep_relayer_root_mismatch{chain="1"}', values: 1x10 }
      - { series: 'lockstep_relayer_gas_balance{chain="0"}', values: 1e18x10 }
      - { series: 'lockstep_relayer_gas_balance{chain="1"}', values: 1e16x10 }
      - { series: 'lockstep_relayer_gas_balance{chain="2"}', values: 0x10 }
      - { series: 'lockstep_relayer_freeze_delay_used{chain="0"}', values: 0.001x10 }
      - { series: 'lockstep_relayer_freeze_delay_used{chain="1"}', values: 0.25x10 }
      - { series: 'lockstep_relayer_freeze_delay_used{chain="2"}', values: 1.5x10 }
      - { series: 'lockstep_relayer_frozen{chain="2"}', values: 1x10 }
      - { series: 'lockstep_relayer_under_notice{chain="1"}', values: 1x10 }
      - { series: 'lockstep_relayer_under_notice{chain="2"}', values: 1x10 }
    alert_rule_test:
      - eval_time: 10m
        alertname: LockstepUnderNotice
        exp_alerts:
          - exp_labels: { severity: critical, chain: "1" }
            exp_annotations: { summary: "Chain 1 is under notice, and only its forced exits are applied" }
      - eval_time: 10m
        alertname: LockstepRootMismatch
        exp_alerts:
          - exp_labels: { severity: critical, chain: "1" }
            exp_annotations: { summary: Chain 1 has pinned a root that is not the aggregator's }
      - eval_time: 10m
        alertname: LockstepGasLow
        exp_alerts:
          - exp_labels: { severity: warning, chain: "1" }
            exp_annotations: { summary: The relayer is low on gas on chain 1 }
      - eval_time: 10m
        alertname: LockstepFreezeApproaching
        exp_alerts:
          - exp_labels: { severity: warning, chain: "1" }
            exp_annotations: { summary: A lock on chain 1 has waited 25% of the freeze delay }
      - { eval_time: 10m, alertname: LockstepFreezeImminent }
      - eval_time: 10m
        alertname: LockstepFrozen
        exp_alerts:
          - exp_labels: { severity: critical, chain: "2" }
            exp_annotations: { summary: The proxy on chain 2 is frozen }

  - name: a long wait for cheaper gas alerts, and short ones do not
    interval: 1m
    input_series:
      - { series: 'lockstep_relayer_ceiling_wait_seconds{chain="0"}', values: 0+60x9 0+60x9 }
      - { series: 'lockstep_relayer_ceiling_wait_seconds{chain="1"}', values: 0+60x15 0x4 }
    alert_rule_test:
      - { eval_time: 10m, alertname: LockstepAboveCeiling }
      - eval_time: 15m
        alertname: LockstepAboveCeiling
        exp_alerts:
          - exp_labels: { severity: warning, chain: "1" }
            exp_annotations: { summary: Work for chain 1 has waited 15m 0s for gas under the ceiling }
      - { eval_time: 16m, alertname: LockstepAboveCeiling }

  - name: a contradiction alerts at once, another fault only if it is the rule, and each names its host
    interval: 1m
    input_series:
      - series: 'lockstep_relayer_endpoint_fault{chain="0",endpoint="1",host="a.example",fault="contradictory"}'
        values: _ 1 stale
      - { series: 'lockstep_relayer_endpoint_fault{chain="0",endpoint="2",host="b.example",fault="down"}', values: 1x20 }
      - { series: 'lockstep_relayer_endpoint_up{chain="0",endpoint="1",host="a.example"}', values: 1 0 1x18 }
      - { series: 'lockstep_relayer_endpoint_up{chain="0",endpoint="2",host="b.example"}', values: 0x7 1 0x3 1 0x7 }
      - { series: 'lockstep_relayer_endpoint_up{chain="1",endpoint="1",host="c.example"}', values: 0x20 }
      - { series: 'lockstep_relayer_frozen{chain="1"}', values: 1x20 }
    alert_rule_test:
      - eval_time: 1m
        alertname: LockstepEndpointsDisagree
        exp_alerts:
          - exp_labels: { severity: critical, chain: "0", endpoint: "1", host: a.example, fault: contradictory }
            exp_annotations: { summary: "Endpoint 1 of chain 0, at a.example, gave an answer that others contradict" }
      - { eval_time: 4m, alertname: LockstepEndpointAtFault }
      - eval_time: 14m
        alertname: LockstepEndpointAtFault
        exp_alerts:
          - exp_labels: { severity: warning, chain: "0", endpoint: "2", host: b.example }
            exp_annotations: { summary: "Endpoint 2 of chain 0, at b.example, is at fault most of the time" }
