# This folder's settings and secrets, for ../kubernetes.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization

configMapGenerator:
  - name: nats-config
    files: [nats.conf]
  - name: venue-config
    files: [venue.toml]
  - name: nats-ca
    files: [secrets/ca.pem]

secretGenerator:
  - name: nats-tls
    files: [secrets/ca.pem, secrets/nats.pem, secrets/nats.key]
  - name: nats-env
    envs: [secrets/nats.env]
  - name: venue-env
    envs: [secrets/venue.env]
