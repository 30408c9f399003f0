<!-- The jars of the Apache Kafka broker that the tests and benchmarks start. -->
<project>
  <modelVersion>4.0.0</modelVersion>
  <groupId>offerstream</groupId>
  <artifactId>test-broker</artifactId>
  <version>1</version>
  <dependencies>
    <dependency>
      <groupId>org.apache.kafka</groupId>
      <artifactId>kafka_2.13</artifactId>
      <version>4.4.0</version>
    </dependency>
  </dependencies>
</project>
