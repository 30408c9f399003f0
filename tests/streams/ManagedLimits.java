import java.util.Map;
import java.util.Set;
import org.apache.kafka.common.errors.InvalidConfigurationException;
import org.apache.kafka.common.errors.PolicyViolationException;
import org.apache.kafka.server.policy.CreateTopicPolicy;

/** Gives topics the limits of the managed service that their name begins with. */
public class ManagedLimits implements CreateTopicPolicy {
    // From "Configuration properties for MSK Serverless clusters".
    private static final Set<String> MSK_EDITABLE = Set.of(
        "cleanup.policy", "compression.type", "max.message.bytes", "retention.bytes",
        "retention.ms", "message.timestamp.difference.max.ms", "message.timestamp.type");

    public void validate(RequestMetadata request) {
        String service = request.topic().split("-")[0];
        request.configs().forEach((key, value) -> {
            if (!allows(service, key, value)) {
                String refusal = "Config property '" + key + "' cannot be '" + value + "'.";
                throw service.equals("msk")
                    ? new InvalidConfigurationException(refusal)
                    : new PolicyViolationException(refusal);
            }
        });
    }

    private static boolean allows(String service, String key, String value) {
        long size = key.equals("max.message.bytes") ? Long.parseLong(value) : 0;
        return switch (service) {
            case "msk" -> size <= 8_388_608 && MSK_EDITABLE.contains(key);
            case "confluent" -> size <= 8_388_608 && switch (key) {
                case "compression.type", "min.cleanable.dirty.ratio" -> false;
                case "segment.bytes" -> Long.parseLong(value) >= 52_428_800;
                default -> true;
            };
            case "small" -> size <= 2_097_152;
            default -> true;
        };
    }

    public void configure(Map<String, ?> settings) {}

    public void close() {}
}
