# Prometheus rules for a voter's relayer and a prover. docs/operations.md says what to do about each alert.
groups:
  - name: lockstep
    rules:
      - alert: LockstepRootMismatch
        expr: lockstep_relayer_root_mismatch == 1
        labels: { severity: critical }
        annotations:
          summary: "Chain {{ $labels.chain }} has pinned a root that is not the aggregator's"

      - alert: LockstepFreezeApproaching
        expr: lockstep_relayer_freeze_delay_used > 0.05 unless lockstep_relayer_frozen == 1
        labels: { severity: warning }
        annotations:
          summary: "A lock on chain {{ $labels.chain }} has waited {{ $value | humanizePercentage }} of the freeze delay"

      - alert: LockstepFreezeImminent
        expr: lockstep_relayer_freeze_delay_used > 0.5 unless lockstep_relayer_frozen == 1
        labels: { severity: critical }
        annotations:
          summary: "A lock on chain {{ $labels.chain }} has waited {{ $value | humanizePercentage }} of the freeze delay"

      - alert: LockstepUnderNotice
        expr: lockstep_relayer_under_notice == 1 unless lockstep_relayer_frozen == 1
        labels: { severity: critical }
        annotations:
          summary: "Chain {{ $labels.chain }} is under notice, and only its forced exits are applied"

      - alert: LockstepBatchHeld
        expr: lockstep_relayer_batch_held == 1
        for: 5m
        labels: { severity: critical }
        annotations:
          summary: A batch is held because one of its chains may freeze first, and nothing after it can settle

      - alert: LockstepFrozen
        expr: lockstep_relayer_frozen == 1
        labels: { severity: critical }
        annotations:
          summary: "The proxy on chain {{ $labels.chain }} is frozen"

      # A busy network is always some batches ahead of native finality, and an idle chain is far behind it. So what
      # counts is whether the chain has the batch that was the last for it an hour ago.
      - alert: LockstepChainLagging
        expr: |
          lockstep_relayer_last_batch offset 1h > lockstep_relayer_settled_batch
            unless lockstep_relayer_frozen == 1
        labels: { severity: warning }
        annotations:
          summary: "Chain {{ $labels.chain }} lacks a batch that was sealed over an hour ago"

      # Recording a batch takes another chain's finality, and the aggregator's deadline is an hour.
      - alert: LockstepBatchStranded
        expr: lockstep_relayer_stranded_batches > 0
        for: 30m
        labels: { severity: critical }
        annotations:
          summary: Batches that their own chains do not take have been stranded for half an hour

      - alert: LockstepCouriersUnpaid
        expr: lockstep_relayer_unpaid_deliveries > 32
        for: 30m
        labels: { severity: warning }
        annotations:
          summary: "{{ $value }} final deliveries to chain {{ $labels.chain }} are not repaid"

      # A tenth of a coin of 18 decimals. Set a limit of its own for a chain whose coin differs.
      - alert: LockstepGasLow
        expr: lockstep_relayer_gas_balance < 1e17 unless lockstep_relayer_frozen == 1
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: "The relayer is low on gas on chain {{ $labels.chain }}"

      # The wait starts again with each task, so it stays short while other relayers pay more and do the work.
      - alert: LockstepAboveCeiling
        expr: lockstep_relayer_ceiling_wait_seconds > 600
        labels: { severity: warning }
        annotations:
          summary: "Work for chain {{ $labels.chain }} has waited {{ $value | humanizeDuration }} for gas under the ceiling"

      - alert: LockstepEndpointsDisagree
        expr: lockstep_relayer_endpoint_fault{fault="contradictory"} == 1
        labels: { severity: critical }
        annotations:
          summary: "Endpoint {{ $labels.endpoint }} of chain {{ $labels.chain }}, at {{ $labels.host }}, gave an answer that others contradict"

      # By the share of the time, so that one that comes and goes alerts too.
      - alert: LockstepEndpointAtFault
        expr: avg_over_time(lockstep_relayer_endpoint_up[10m]) < 0.5 unless ignoring (endpoint, host) lockstep_relayer_frozen == 1
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: "Endpoint {{ $labels.endpoint }} of chain {{ $labels.chain }}, at {{ $labels.host }}, is at fault most of the time"

      # While a chain is silent its other metrics stand still, so the alerts above cannot fire.
      - alert: LockstepChainSilent
        expr: lockstep_relayer_chain_silence_seconds > 300 unless lockstep_relayer_frozen == 1
        labels: { severity: critical }
        annotations:
          summary: "The relayer has not heard from chain {{ $labels.chain }} for five minutes"

      - alert: LockstepAggregatorSilent
        expr: lockstep_relayer_aggregator_silence_seconds > 300
        labels: { severity: critical }
        annotations:
          summary: The relayer has seen no new final block of the aggregator for five minutes

      - alert: LockstepDown
        expr: up{job=~"lockstep.*"} == 0
        for: 5m
        labels: { severity: critical }
        annotations:
          summary: "{{ $labels.job }} at {{ $labels.instance }} does not answer"

      - alert: LockstepProofsFailing
        expr: increase(lockstep_prover_proofs_failed_total[15m]) > 0
        labels: { severity: warning }
        annotations:
          summary: The prover has failed a job
