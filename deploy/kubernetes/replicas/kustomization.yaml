# Three pods that share a Redis. Fill ../sidecar in, and put redis.env here; see docs/deploying.md.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
resources:
  - ../sidecar
  - disruption-budget.yaml
  - redis.yaml
patches:
  - path: share-store.yaml
secretGenerator:
  - name: bundid-gate-redis
    envs: [redis.env]
